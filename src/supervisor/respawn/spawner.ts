import type { Launcher, Spawned } from '../../control/launcher';
import { UserError } from '../../model/errors';
import type { Launch, ProcessId } from '../../model/launch';
import type { Origin, Supervision } from '../../model/supervision';
import { Cgroup } from '../../system/cgroups';
import { close, sharedPath } from '../../system/descriptors';
import { readLink } from '../../system/files';
import { checked, native } from '../../system/native';
import { Placement } from '../../system/placement';
import { identifyChild } from '../../system/processes';
import { BeyondReachError } from '../../system/steps';
import type { Launchers } from './launchers';
import type { OwnAttributes } from './own-attributes';

export interface SpawnerContext {
  ownAttributes: OwnAttributes;
  launchers: Launchers;
  warn(service: string, message: string): void;
}

/** Makes the processes of one service (its daemon, loggers, checks and hooks) as its caller would have made them. */
export class Spawner {
  private readonly service: string;
  private readonly origin?: Origin;
  readonly placement: Placement;
  /** Only for a service with no `origin`, which release 0.1 started. Undefined when they are gone. */
  private namespaces?: number[] = [];
  private readonly wasAdopted: boolean;
  private networkFd?: number;

  /** `adopted` is set for a service from an earlier supervisor, with its daemon if that runs. */
  constructor(
    private readonly context: SpawnerContext,
    supervision: Supervision,
    adopted?: { daemon?: ProcessId },
  ) {
    const pid = adopted ? adopted.daemon?.pid : supervision.origin?.pid;
    this.wasAdopted = adopted !== undefined;
    this.service = supervision.service;
    this.origin = supervision.inherits;
    const group = supervision.cgroup === undefined ? undefined : new Cgroup(supervision.cgroup);
    this.placement = new Placement(group, supervision.cgroupLimits);
    if (this.origin) context.launchers.use(this.origin.launcher);
    else this.namespaces = context.ownAttributes.openNamespaces(supervision.origin?.namespaces, pid);
  }

  /** Whether the service has the supervisor's network and files. */
  get sharesOurView(): boolean {
    return this.origin ? this.context.ownAttributes.hasViewOf(this.origin) : this.namespaces?.length === 0;
  }

  /** The processes that the daemon's orphans fall to. */
  get reapers(): number[] {
    return [process.ppid, ...(this.origin ? this.context.launchers.pidsOf(this.origin.launcher) : [])];
  }

  /** The service's network namespace, unless it is the supervisor's. */
  network(): { identity: string; fd: number } | undefined {
    const identity = this.origin?.network;
    if (identity === undefined || identity === readLink('/proc/self/ns/net')) return undefined;
    this.networkFd ??= checked(
      native.openAt(-1, `/proc/${this.launcher().pid}/ns/net`, 0, 0),
      'cannot open its network namespace',
    );
    return { identity, fd: this.networkFd };
  }

  async spawn(launch: Launch): Promise<Spawned> {
    const { origin } = this;
    const { ownAttributes } = this.context;
    if (origin && !ownAttributes.matches(origin)) return this.launcher().spawn(launch, this.placement);
    try {
      return await this.spawnChild(launch);
    } catch (error) {
      if (!(error instanceof BeyondReachError)) throw error;
      // The caller had higher limits or priority than this supervisor.
      if (origin) return this.launcher().spawn(launch, this.placement);
      if (!this.wasAdopted) throw error;
      return this.spawnLowered(launch, error);
    }
  }

  close(): void {
    this.namespaces?.forEach(close);
    if (this.networkFd !== undefined) close(this.networkFd);
    if (this.origin) this.context.launchers.release(this.origin.launcher);
  }

  private spawnLowered(launch: Launch, error: Error): Promise<Spawned> {
    this.context.warn(this.service, `${error.message}; it runs with the supervisor's instead`);
    return this.spawnChild(this.context.ownAttributes.withinReach(launch));
  }

  private launcher(): Launcher {
    const launcher = this.context.launchers.find(this.origin?.launcher ?? '');
    if (!launcher)
      throw new UserError("the launcher that kept its caller's attributes was killed; start the service again");
    return launcher;
  }

  private async spawnChild(launch: Launch): Promise<Spawned> {
    if (!this.namespaces) throw new UserError('the namespaces that it ran in are gone');
    const placed = this.context.ownAttributes.withoutRedundant({
      ...launch,
      namespaces: this.namespaces.map(sharedPath),
    });
    const child = await this.placement.spawn(placed);
    return { id: identifyChild(child.pid), ended: child.exited() };
  }
}
