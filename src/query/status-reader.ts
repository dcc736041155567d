import { outlinePath, parseSnapshot, type Snapshot } from '../catalog/deptree-snapshot';
import { byName, isFresh, isScanning, partitionByFreshness } from '../catalog/freshness';
import { readOrder } from '../catalog/published-order';
import type { ServiceFile } from '../catalog/service-files';
import type { Workspace } from '../catalog/workspace';
import { Deptree } from '../deptree/deptree';
import type { PlannerInput } from '../model/plan';
import type { ServiceOutline } from '../model/service';
import type { Condition } from '../model/state';
import { Conditions } from '../process/condition';
import type { RollEntry } from '../store/mirror-layout';
import { MirrorReader } from '../store/mirror-reader';
import { readOptional } from '../system/files';
import { beginSearchForEnded } from '../system/processes';

/** A look at a root that any user may take. While the published deptree is fresh it needs no SQLite and no shell. */
export class StatusReader {
  readonly mirror: MirrorReader;
  private readonly conditions: Conditions;
  private snapshot?: Snapshot<ServiceOutline> | null;

  constructor(readonly workspace: Workspace) {
    this.mirror = new MirrorReader(workspace.root);
    this.conditions = new Conditions(workspace.root);
  }

  get runlevel(): string {
    return this.workspace.runlevelOr(this.mirror.runlevel);
  }

  conditionOf(service: string): Condition {
    return this.conditions.of(this.mirror.glance(service));
  }

  /**
   * The function that it returns gives the services that are sure to be running well. Of any other, only its record
   * can tell. Until that is called, their processes are looked at in the background.
   */
  beginRollCall(): () => Map<string, RollEntry> {
    const roll = this.mirror.roll();
    const ended = beginSearchForEnded(roll.filter(({ respawns }) => respawns === undefined));
    return () => {
      const sound = new Map<string, RollEntry>();
      for (const entry of roll)
        if (
          this.mirror.isPlainlyStarted(entry.service) &&
          (entry.respawns === undefined || this.conditions.hasSupervisor)
        )
          sound.set(entry.service, entry);
      for (const { service } of ended()) sound.delete(service);
      return sound;
    };
  }

  plannerInput(runlevel = this.runlevel): PlannerInput {
    return this.workspace.plannerInput(this.workspace.enabledIn(runlevel, this.mirror.hotplugged()), (service) =>
      this.mirror.stateOf(service),
    );
  }

  /** Undefined when the file has changed since it was last read. */
  publishedOutline(file: ServiceFile): ServiceOutline | undefined {
    const outline = this.published()?.services.find(({ name }) => name === file.name);
    return isFresh(this.workspace, file, outline) ? outline : undefined;
  }

  /** The services of the graph in dependency order. Undefined when a file has changed since that was published. */
  publishedOrder(): string[] | undefined {
    const { root, deptreeKey, files } = this.workspace;
    const published = readOrder(root, deptreeKey);
    return published && published.stamps === files.stampsOfAll(published.watched) ? published.order : undefined;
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
    this.snapshot ??=
      parseSnapshot<ServiceOutline>(readOptional(outlinePath(this.workspace.root)), this.workspace.deptreeKey) ?? null;
    return this.snapshot ?? undefined;
  }
}
