import type { Deptree, Edge } from '../deptree/deptree';
import { inDependencyOrder } from '../deptree/queries';
import { groupBy, memoize } from '../model/maps';
import type { ServiceOutline } from '../model/service';
import { isSupervised } from '../model/state';
import type { StatusReader } from '../query/status-reader';
import type { StatusRow, StatusSection } from '../report/status-table';
import { secondsSince } from '../system/processes';

/** The services of a root, in the groups that rc-status shows. */
export class StatusView {
  private readonly secondsSince = secondsSince();
  private readonly mirror: StatusReader['mirror'];
  private readonly tree: Deptree;
  private readonly order: Set<string>;

  constructor(
    private readonly statuses: StatusReader,
    private readonly services: Map<string, ServiceOutline>,
  ) {
    this.mirror = statuses.mirror;
    this.tree = statuses.treeOf(services);
    this.order = new Set(inDependencyOrder(this.tree, this.tree.names));
  }

  /** The services that each of rc-status's options lists. */
  readonly listings = {
    crashed: () =>
      this.mirror.active().filter((name) => ['crashed', 'unsupervised'].includes(this.statuses.statusOf(name))),
    'in-state': (state: string) =>
      state === 'hotplugged'
        ? this.mirror.hotplugged().sort()
        : this.names().filter((name) => this.mirror.stateOf(name) === state || this.statuses.statusOf(name) === state),
    manual: () => this.unassigned().filter((name) => !this.statuses.memberships.has(name)),
    servicelist: () => this.names(),
    supervised: () => this.mirror.active().filter((name) => this.mirror.publicRecord(name).daemons.some(isSupervised)),
    unused: () => this.names().filter((name) => !this.statuses.memberships.has(name)),
  };

  /** Includes running services whose files are elsewhere or gone, and a file that is no service if it is enabled. */
  names(): string[] {
    const { services } = this;
    const listed = [...services.values()]
      .filter(({ name, format }) => format !== 'unknown' || this.statuses.memberships.has(name))
      .map(({ name }) => name);
    const strays = this.mirror.active().filter((name) => !services.has(name));
    return strays.length > 0 ? [...listed, ...strays].sort() : listed;
  }

  private row(name: string): StatusRow {
    const record = this.mirror.publicRecord(name);
    const status = this.statuses.statusOf(name, record);
    const daemon = status === 'started' ? record.daemons.find(isSupervised) : undefined;
    if (!daemon?.process) return { name, status };
    const respawns = daemon.respawnTimes?.length ?? 0;
    return { name, status, supervised: { uptimeSeconds: this.secondsSince(daemon.process), respawns } };
  }

  /** In dependency order. */
  section(names: string[], title?: StatusSection['title']): StatusSection {
    const wanted = new Set(names);
    // What is left has no place in the graph.
    const ordered = names.length > 1 ? [...[...this.order].filter((name) => wanted.delete(name)), ...wanted] : names;
    return { title, rows: ordered.map((name) => this.row(name)) };
  }

  /** The runlevels asked for. Otherwise the present one, or with `all` each, and then the services that none shows. */
  runlevelSections(asked: string[], all?: boolean): StatusSection[] {
    if (asked.length > 0 && !all) return asked.flatMap((runlevel) => this.stackSections(runlevel));
    const sections = all
      ? this.statuses.workspace.runlevels.list().map((runlevel) => this.runlevelSection(runlevel))
      : this.stackSections(this.statuses.runlevel);
    const shown = new Set(sections.flatMap(({ rows }) => rows.map(({ name }) => name)));
    return [...sections, ...this.dynamicSections(shown)];
  }

  private runlevelSection(runlevel: string, kind: '' | 'Stacked' = ''): StatusSection {
    const applies = (name: string): boolean => this.order.has(name) || this.mirror.stateOf(name) !== 'stopped';
    const members = this.statuses.workspace.runlevels.servicesIn(runlevel);
    return this.section(members.filter(applies), { kind, name: runlevel });
  }

  /** The runlevel, then those stacked in it. */
  private stackSections(runlevel: string): StatusSection[] {
    return this.statuses.workspace.runlevels
      .stackOf(runlevel)
      .reverse()
      .map((each) => this.runlevelSection(each, each === runlevel ? '' : 'Stacked'));
  }

  /** The running services that are neither in the present runlevel nor hotplugged. */
  private unassigned(): string[] {
    const { workspace, runlevel, mirror } = this.statuses;
    const enabled = workspace.enabledIn(runlevel, mirror.hotplugged());
    for (const level of ['sysinit', 'boot'])
      for (const name of workspace.runlevels.servicesIn(level)) enabled.add(name);
    return this.mirror.active().filter((name) => !enabled.has(name));
  }

  private dynamicSections(shown: Set<string>): StatusSection[] {
    const { mirror } = this;
    const running = this.mirror.active().every((name) => shown.has(name)) ? [] : this.unassigned();
    const failed = mirror.failed().filter((name) => !this.statuses.memberships.has(name));
    const rest = [...new Set([...running, ...failed])].filter((name) => !shown.has(name));
    const groups = groupBy(rest, (name) => (this.isNeededOrWanted(name) ? 'needed/wanted' : 'manual'));
    const members = new Map<string, string[]>(groups).set('hotplugged', mirror.hotplugged().sort());
    const names = ['hotplugged', 'needed/wanted', 'manual'];
    return names.map((name) => this.section(members.get(name) ?? [], { kind: 'Dynamic', name }));
  }

  /** One entry of `rc-status --json`. man/rc-status.8 describes it; fields are only ever added. */
  json(name: string): object {
    const { record, status, main, supervised, respawns, runlevels } = this.statuses.summaryOf(name);
    const outline = this.services.get(name);
    return {
      name,
      state: status,
      pid: main?.pid ?? null,
      runlevels,
      description: outline?.description ?? '',
      format: outline?.format ?? 'unknown',
      hotplugged: Boolean(record.hotplugged),
      supervised: supervised !== undefined,
      uptime: main ? Math.floor(this.secondsSince(main)) : null,
      respawns,
    };
  }

  /** As in OpenRC, the dependent need not run, and a virtual name counts only while no other provider is started. */
  private isNeededOrWanted(name: string): boolean {
    const standsFor = (target: string): boolean => this.startedProviders(target).every((other) => other === name);
    const needs = ({ from, kind }: Edge): boolean => from !== name && (kind === 'need' || kind === 'want');
    return this.tree.namesOf(name).some((target) => standsFor(target) && this.tree.edgesToName(target).some(needs));
  }

  private readonly startedProviders = memoize((name: string) =>
    this.tree.providersOf(name).filter((provider) => this.mirror.stateOf(provider) === 'started'),
  );
}
