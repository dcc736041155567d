import { loadOutline, type Snapshot } from '../catalog/deptree-cache';
import { byName, isFresh, isScanning, partitionByFreshness } from '../catalog/freshness';
import type { ServiceFile } from '../catalog/service-files';
import type { Workspace } from '../catalog/workspace';
import { Deptree } from '../deptree/deptree';
import { memoize } from '../model/maps';
import type { PlannerInput } from '../model/plan';
import type { ServiceOutline } from '../model/service';
import { isSupervised, type Status } from '../model/state';
import { MirrorReader } from '../store/mirror/reader';
import { mainProcessOf, statusOf, type Look } from './status';

/** Reads a root as any user may. While the published deptree is fresh it needs no SQLite and no shell. */
export class StatusReader {
  readonly mirror: MirrorReader;
  private readonly look: Look = memoize((isThere) => isThere(this.workspace.root));
  private knownMemberships?: Map<string, string[]>;
  private snapshot?: Snapshot<ServiceOutline> | null;

  constructor(readonly workspace: Workspace) {
    this.mirror = new MirrorReader(workspace.root);
  }

  get runlevel(): string {
    return this.workspace.runlevelOr(this.mirror.runlevel);
  }

  /** The runlevels that each service is in. */
  get memberships(): Map<string, string[]> {
    return (this.knownMemberships ??= this.workspace.runlevels.byService());
  }

  statusOf(service: string, record = this.mirror.publicRecord(service)): Status {
    return statusOf(this.workspace.root, record, this.look, (each) => this.mirror.withArguments(each));
  }

  /** What rc-status, `unitrc status` and the library all report. `respawns` is null unless it is supervised. */
  summaryOf(service: string) {
    const record = this.mirror.record(service);
    const supervised = record.daemons.find(isSupervised);
    const verdict = supervised?.healthy ? ('healthy' as const) : ('unhealthy' as const);
    return {
      record,
      status: this.statusOf(service, record),
      main: mainProcessOf(record),
      supervised,
      respawns: supervised ? (supervised.respawns ?? 0) : null,
      health: supervised?.healthy === undefined ? undefined : verdict,
      runlevels: this.memberships.get(service) ?? [],
    };
  }

  plannerInput(runlevel = this.runlevel): PlannerInput {
    const { workspace, mirror } = this;
    const hotplugged = new Set(mirror.hotplugged());
    const input = workspace.plannerInput(workspace.enabledIn(runlevel, []), (service) => mirror.stateOf(service));
    return { ...input, isHotplugged: (service) => hotplugged.has(service) };
  }

  /** Undefined when the file has changed since it was last read. */
  publishedOutline(file: ServiceFile): ServiceOutline | undefined {
    const outline = this.published()?.services.find(({ name }) => name === file.name);
    return isFresh(this.workspace, file, outline) ? outline : undefined;
  }

  /** Every service, sorted by name. */
  async services(): Promise<Map<string, ServiceOutline>> {
    const { workspace } = this;
    const files = workspace.files.list();
    const known = this.published()?.services ?? [];
    const { fresh, stale } = partitionByFreshness(workspace, files, known);
    if (stale.length === 0 || isScanning()) return byName(files, known);
    const { readStale } = await import('./refresh');
    return byName(files, await readStale(workspace, fresh, stale, this.mirror.runlevel));
  }

  treeOf(services: Map<string, ServiceOutline>): Deptree {
    return new Deptree(services.values(), this.published()?.system ?? this.workspace.config.system);
  }

  private published(): Snapshot<ServiceOutline> | undefined {
    this.snapshot ??= loadOutline(this.workspace.root, this.workspace.deptreeKey) ?? null;
    return this.snapshot ?? undefined;
  }
}
