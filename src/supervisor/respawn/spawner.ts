import { Launcher, type Spawned } from '../../control/launcher';
import { UserError } from '../../model/errors';
import { amended, type Launch, type ResourceLimit } from '../../model/launch';
import type { Supervision } from '../../model/supervision';
import { limitsOver, type ProcessAttributes } from '../../process/attributes';
import { SharedSandbox } from '../../process/shared-sandbox';
import { Cgroup } from '../../system/cgroups';
import { close } from '../../system/descriptors';
import { readLink } from '../../system/files';
import { decodeLimits } from '../../system/limits';
import { checked, native } from '../../system/native';
import { Placement } from '../../system/placement';
import { identifyChild } from '../../system/processes';
import { BeyondReachError } from '../../system/steps';
import type { SupervisorContext } from '../context';

export const NO_LAUNCHER =
  "it needs a restart: the launcher that kept its caller's attributes was killed, or is of an earlier release";

/** What the supervisor has too needs no system call, nor the right to make it. */
function withoutRedundant(launch: Launch, callersLimits: ResourceLimit[], own: ProcessAttributes): Launch {
  const differs = ({ name, soft, hard }: ResourceLimit, index: number): boolean => {
    const ours = own.limits[index];
    return ours?.name !== name || ours.soft !== soft || ours.hard !== hard;
  };
  return amended(launch, {
    limits: limitsOver(callersLimits.filter(differs), launch),
    nice: launch.nice === own.nice ? undefined : launch.nice,
    oomScoreAdjust: launch.oomScoreAdjust === own.oomScoreAdjust ? undefined : launch.oomScoreAdjust,
  });
}

/** Makes the processes of one service (its daemon, loggers, checks and hooks) as its caller would have made them. */
export class Spawner {
  /** Whether the service has the supervisor's network and files. */
  readonly sharesOurView: boolean;
  /** Whether a child of the supervisor has what a child of the caller would. */
  private readonly isLikeUs: boolean;
  private readonly launcherKey: string;
  private readonly callersNetwork?: string;
  private readonly callersLimits: ResourceLimit[];
  readonly placement: Placement;
  readonly sandbox: SharedSandbox;
  /** Whether any process of the run may have come from a launcher, for this supervisor or an earlier one. */
  mayHaveUsedLauncher = false;
  private networkFd?: number;

  constructor(
    private readonly context: SupervisorContext,
    supervision: Supervision,
  ) {
    const origin = supervision.inherits;
    const { inherited, cgroup, files, network } = context.attributes;
    this.sharesOurView = files === origin.files && network === origin.network;
    this.isLikeUs = inherited === origin.inherited && cgroup === (origin.cgroup ?? cgroup);
    this.launcherKey = origin.launcher;
    this.callersNetwork = origin.network;
    this.callersLimits = decodeLimits(origin.limits);
    this.sandbox = new SharedSandbox(context.root, supervision.service);
    const group = supervision.cgroup === undefined ? undefined : new Cgroup(supervision.cgroup);
    this.placement = new Placement(group, supervision.cgroupLimits);
    context.launchers.use(this.launcherKey);
  }

  /** False when only a launcher could, and there is none. */
  get canSpawn(): boolean {
    return this.isLikeUs || !!Launcher.find(this.context.root, this.launcherKey);
  }

  /** The processes that the daemon's orphans fall to. */
  get reapers(): number[] {
    if (!this.mayHaveUsedLauncher) return [process.ppid];
    const launchers = Launcher.all(this.context.root).filter(({ key }) => key === this.launcherKey);
    return [process.ppid, ...launchers.map(({ pid }) => pid)];
  }

  /** The service's network namespace, unless it is the supervisor's. */
  network(): { identity: string; fd: number } | undefined {
    const identity = this.callersNetwork;
    if (identity === undefined || identity === readLink('/proc/self/ns/net')) return undefined;
    this.networkFd ??= checked(
      native.openAt(-1, `/proc/${this.launcher().pid}/ns/net`, 0, 0),
      'cannot open its network namespace',
    );
    return { identity, fd: this.networkFd };
  }

  /** It rejects if the launch is `abandoned`, and does not get as far as its exec. */
  async spawn(given: Launch, abandoned: Promise<unknown>): Promise<Spawned> {
    const launch = this.sandbox.join(given);
    if (!this.isLikeUs) return this.spawnByLauncher(launch, abandoned);
    try {
      const lean = withoutRedundant(launch, this.callersLimits, this.context.attributes);
      const child = await this.placement.spawn(lean, abandoned);
      return { id: identifyChild(child.pid), ended: child.exited() };
    } catch (error) {
      if (!(error instanceof BeyondReachError)) throw error;
      // The caller had higher limits or priority than this supervisor.
      return this.spawnByLauncher(launch, abandoned);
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
    if (!this.isLikeUs || Launcher.find(this.context.root, this.launcherKey))
      return this.launcher().spawn(launch, outside);
    const child = await outside.spawn(launch);
    return { id: identifyChild(child.pid), ended: child.exited() };
  }

  close(): void {
    if (this.networkFd !== undefined) close(this.networkFd);
    this.context.launchers.release(this.launcherKey);
  }

  private spawnByLauncher(launch: Launch, abandoned: Promise<unknown>): Promise<Spawned> {
    const limits = limitsOver(this.callersLimits, launch);
    return this.launcher().spawn({ ...launch, limits }, this.placement, abandoned);
  }

  private launcher(): Launcher {
    this.mayHaveUsedLauncher = true;
    const launcher = Launcher.find(this.context.root, this.launcherKey);
    if (launcher) return launcher;
    throw new UserError(NO_LAUNCHER);
  }
}
