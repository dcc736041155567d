import type { Deptree } from '../deptree/deptree';
import { inDependencyOrder } from '../deptree/queries';
import type { ProcessId } from '../model/launch';
import type { ServiceOutline } from '../model/service';
import { Conditions, mainProcessOf } from '../process/condition';
import type { StatusReader } from '../query/status-reader';
import type { StatusRow, StatusSection } from '../report/status-table';
import type { RollEntry } from '../store/mirror-layout';
import { secondsSince } from '../system/processes';

/** The services of a root, in the groups that rc-status shows. */
export class StatusView {
  private readonly conditions: Conditions;
  private readonly secondsSince = secondsSince();
  private readonly endRollCall: () => Map<string, RollEntry>;
  private sound?: Map<string, RollEntry>;
  private order = new Set<string>();
  private knownServices?: Promise<Map<string, ServiceOutline>>;
  private built?: Deptree;
  private knownRunlevels?: Map<string, string[]>;

  private constructor(private readonly statuses: StatusReader) {
    this.conditions = new Conditions(statuses.workspace.root);
    this.endRollCall = statuses.beginRollCall();
  }

  static async of(statuses: StatusReader): Promise<StatusView> {
    const view = new StatusView(statuses);
    view.order = await view.findOrder();
    return view;
  }

  /** With any that run though their files are elsewhere or gone. A file that is no service counts once it is enabled. */
  async names(): Promise<string[]> {
    const services = await this.services();
    const listed = [...services.values()]
      .filter(({ name, format }) => format !== 'unknown' || this.memberships.has(name))
      .map(({ name }) => name);
    const strays = this.active().filter((name) => !services.has(name));
    return strays.length > 0 ? [...listed, ...strays].sort() : listed;
  }

  get memberships(): Map<string, string[]> {
    return (this.knownRunlevels ??= this.statuses.workspace.runlevels.byService());
  }

  active(): string[] {
    return this.statuses.mirror.active();
  }

  row(name: string): StatusRow {
    const entry = (this.sound ??= this.endRollCall()).get(name);
    if (entry) return this.startedRow(name, entry, entry.respawns);
    const { mirror } = this.statuses;
    if (mirror.isPlainlyStarted(name) && !mirror.hasDaemons(name)) return { name, condition: 'started' };
    const record = mirror.glance(name);
    const condition = this.conditions.of(record);
    const daemon = condition === 'started' ? record.daemons.find(({ supervised }) => supervised) : undefined;
    return daemon?.process
      ? this.startedRow(name, daemon.process, daemon.respawnTimes?.length ?? 0)
      : { name, condition };
  }

  /** In dependency order. */
  section(names: string[], title?: StatusSection['title']): StatusSection {
    const wanted = new Set(names);
    // What is left has no place in the graph.
    const ordered = names.length > 1 ? [...[...this.order].filter((name) => wanted.delete(name)), ...wanted] : names;
    return { title, rows: ordered.map((name) => this.row(name)) };
  }

  runlevelSection(runlevel: string, kind: '' | 'Stacked' = ''): StatusSection {
    const applies = (name: string): boolean => this.order.has(name) || this.statuses.mirror.stateOf(name) !== 'stopped';
    return this.section(this.statuses.workspace.runlevels.servicesIn(runlevel).filter(applies), {
      kind,
      name: runlevel,
    });
  }

  /** The runlevel, then those stacked in it. */
  stackSections(runlevel: string): StatusSection[] {
    return this.statuses.workspace.runlevels
      .stackOf(runlevel)
      .reverse()
      .map((each) => this.runlevelSection(each, each === runlevel ? '' : 'Stacked'));
  }

  /** What runs without being in the present runlevel, nor hotplugged. */
  unassigned(): string[] {
    const { workspace, runlevel, mirror } = this.statuses;
    const enabled = workspace.enabledIn(runlevel, mirror.hotplugged());
    for (const level of ['sysinit', 'boot'])
      for (const name of workspace.runlevels.servicesIn(level)) enabled.add(name);
    return this.active().filter((name) => !enabled.has(name));
  }

  async dynamicSections(shown: Set<string>): Promise<StatusSection[]> {
    const { mirror } = this.statuses;
    const running = this.active().every((name) => shown.has(name)) ? [] : this.unassigned();
    const failed = mirror.failed().filter((name) => !this.memberships.has(name));
    const rest = [...new Set([...running, ...failed])].filter((name) => !shown.has(name));
    const needed = new Set(rest.length > 0 ? await this.withRunningDependent(rest) : []);
    return [
      this.section(mirror.hotplugged().sort(), { kind: 'Dynamic', name: 'hotplugged' }),
      this.section([...needed], { kind: 'Dynamic', name: 'needed/wanted' }),
      this.section(
        rest.filter((name) => !needed.has(name)),
        { kind: 'Dynamic', name: 'manual' },
      ),
    ];
  }

  /** One entry of `rc-status --json`. man/rc-status.8 describes it; fields are only ever added. */
  async json(name: string): Promise<object> {
    const record = this.statuses.mirror.glance(name);
    const main = mainProcessOf(record);
    const supervised = record.daemons.find((daemon) => daemon.supervised);
    const outline = (await this.services()).get(name);
    return {
      name,
      state: this.conditions.of(record),
      pid: main?.pid ?? null,
      runlevels: this.memberships.get(name) ?? [],
      description: outline?.description ?? '',
      format: outline?.format ?? 'unknown',
      hotplugged: Boolean(record.hotplugged),
      supervised: supervised !== undefined,
      uptime: main ? Math.floor(this.secondsSince(main)) : null,
      respawns: supervised ? (supervised.respawns ?? 0) : null,
    };
  }

  /** `respawns` is set for a supervised daemon. */
  private startedRow(name: string, process: ProcessId, respawns?: number): StatusRow {
    const supervised = respawns === undefined ? undefined : { uptimeSeconds: this.secondsSince(process), respawns };
    return { name, condition: 'started', supervised };
  }

  private async withRunningDependent(names: string[]): Promise<string[]> {
    const tree = await this.tree();
    const isUp = (name: string): boolean => this.statuses.mirror.stateOf(name) !== 'stopped';
    return names.filter((name) =>
      tree.edgesTo(name).some(({ from, kind }) => (kind === 'need' || kind === 'want') && isUp(from)),
    );
  }

  private async findOrder(): Promise<Set<string>> {
    const published = this.statuses.publishedOrder();
    if (published) return new Set(published);
    const tree = await this.tree();
    return new Set(inDependencyOrder(tree, tree.names));
  }

  private async tree(): Promise<Deptree> {
    return (this.built ??= this.statuses.treeOf(await this.services()));
  }

  private services(): Promise<Map<string, ServiceOutline>> {
    return (this.knownServices ??= this.statuses.services());
  }
}
