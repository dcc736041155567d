import { Launcher, type Spawned } from '../../control/launcher';
import { UserError } from '../../model/errors';
import type { Launch, ResourceLimit } from '../../model/launch';
import type { Origin, Supervision } from '../../model/supervision';
import type { ProcessAttributes } from '../../process/attributes';
import { SharedSandbox } from '../../process/shared-sandbox';
import { Cgroup } from '../../system/cgroups';
import { close } from '../../system/descriptors';
import { readLink } from '../../system/files';
import { checked, native } from '../../system/native';
import { Placement } from '../../system/placement';
import { identifyChild } from '../../system/processes';
import { BeyondReachError } from '../../system/steps';
import type { SupervisorContext } from '../context';

export const NO_LAUNCHER =
  "it needs a restart: the launcher that kept its caller's attributes was killed, or is of an earlier release";

/** What the supervisor has too needs no system call, nor the right to make it. */
function withoutRedundant(launch: Launch, own: ProcessAttributes): Launch {
  const differs = ({ name, soft, hard }: ResourceLimit): boolean =>
    !own.limits.some((limit) => limit.name === name && limit.soft === soft && limit.hard === hard);
  return {
    ...launch,
    limits: launch.limits?.filter(differs),
    nice: launch.nice === own.nice ? undefined : launch.nice,
    oomScoreAdjust: launch.oomScoreAdjust === own.oomScoreAdjust ? undefined : launch.oomScoreAdjust,
  };
}

/** Makes the processes of one service (its daemon, loggers, checks and hooks) as its caller would have made them. */
export class Spawner {
  private readonly origin: Origin;
  readonly placement: Placement;
  readonly sandbox: SharedSandbox;
  /** Whether any process of the run may have come from a launcher, for this supervisor or an earlier one. */
  mayHaveUsedLauncher = false;
  private networkFd?: number;

  constructor(
    private readonly context: SupervisorContext,
    supervision: Supervision,
  ) {
    this.origin = supervision.inherits;
    this.sandbox = new SharedSandbox(context.root, supervision.service);
    const group = supervision.cgroup === undefined ? undefined : new Cgroup(supervision.cgroup);
    this.placement = new Placement(group, supervision.cgroupLimits);
    context.launchers.use(this.origin.launcher);
  }

  /** Whether the service has the supervisor's network and files. */
  get sharesOurView(): boolean {
    const { files, network } = this.context.attributes;
    return files === this.origin.files && network === this.origin.network;
  }

  /** False when only a launcher could, and there is none. */
  get canSpawn(): boolean {
    return this.isLikeUs || !!Launcher.find(this.context.root, this.origin.launcher);
  }

  /** The processes that the daemon's orphans fall to. */
  get reapers(): number[] {
    if (!this.mayHaveUsedLauncher) return [process.ppid];
    const launchers = Launcher.all(this.context.root).filter(({ key }) => key === this.origin.launcher);
    return [process.ppid, ...launchers.map(({ pid }) => pid)];
  }

  /** The service's network namespace, unless it is the supervisor's. */
  network(): { identity: string; fd: number } | undefined {
    const identity = this.origin.network;
    if (identity === undefined || identity === readLink('/proc/self/ns/net')) return undefined;
    this.networkFd ??= checked(
      native.openAt(-1, `/proc/${this.launcher().pid}/ns/net`, 0, 0),
      'cannot open its network namespace',
    );
    return { identity, fd: this.networkFd };
  }

  async spawn(given: Launch): Promise<Spawned> {
    const launch = this.sandbox.join(given);
    if (!this.isLikeUs) return this.launcher().spawn(launch, this.placement);
    try {
      const child = await this.placement.spawn(withoutRedundant(launch, this.context.attributes));
      return { id: identifyChild(child.pid), ended: child.exited() };
    } catch (error) {
      if (!(error instanceof BeyondReachError)) throw error;
      // The caller had higher limits or priority than this supervisor.
      return this.launcher().spawn(launch, this.placement);
    }
  }

  /** Runs one of our commands as the service's caller, so that the daemon which it starts inherits the same again. */
  async spawnCommand(launch: Launch): Promise<unknown> {
    return (await this.spawnOutside(launch)).ended;
  }

  /** The same, for a command that may have to be ended. It does not count against the service's limits. */
  async spawnOutside(launch: Launch): Promise<Spawned> {
    const outside = new Placement();
    // A launcher also has the caller's limits and priority.
    if (!this.isLikeUs || Launcher.find(this.context.root, this.origin.launcher))
      return this.launcher().spawn(launch, outside);
    const child = await outside.spawn(launch);
    return { id: identifyChild(child.pid), ended: child.exited() };
  }

  close(): void {
    if (this.networkFd !== undefined) close(this.networkFd);
    this.context.launchers.release(this.origin.launcher);
  }

  /** Whether a child of the supervisor has what a child of the caller would. */
  private get isLikeUs(): boolean {
    const { inherited, cgroup } = this.context.attributes;
    return inherited === this.origin.inherited && cgroup === (this.origin.cgroup ?? cgroup);
  }

  private launcher(): Launcher {
    this.mayHaveUsedLauncher = true;
    const launcher = Launcher.find(this.context.root, this.origin.launcher);
    if (launcher) return launcher;
    throw new UserError(NO_LAUNCHER);
  }
}
