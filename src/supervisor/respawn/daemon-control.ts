/** Launches the processes of one supervised run, with their sockets, output and checks, and lets go of those at its end. */
import { couldNotRun, type HealthProblem } from '../../checks/probes';
import { runInBackground } from '../../control/follow-up';
import type { JobRun, JobState } from '../../model/activation';
import { UserError, attempt } from '../../model/errors';
import { amended, type ProcessId } from '../../model/launch';
import { isListed } from '../../model/run-result';
import type { RunId, Supervision } from '../../model/supervision';
import { spawnWithPidfile } from '../../process/launching';
import { removePidfile } from '../../process/pidfile';
import { endStrays } from '../../process/service-cgroups';
import { Cgroup } from '../../system/cgroups';
import type { Cancel, Clock } from '../../system/clock';
import { bestEffort } from '../../system/files';
import { hasRoomForDescriptors } from '../../system/limits';
import { isAlive, ticksSinceBoot } from '../../system/processes';
import type { SupervisorContext } from '../context';
import { HealthChecks } from '../health/health-checks';
import { Notifications } from '../health/notifications';
import { ReadyChecks } from '../health/ready-checks';
import { describeShortage } from '../output/capture';
import { DaemonOutput } from '../output/daemon-output';
import { ServiceSockets } from '../sockets/service-sockets';
import { describeEnding, withoutOutput, type Ending, type Run } from './ending';
import { linkedFoldersOf } from './linked-folders';
import { RunFile } from './run-file';
import { RunHooks } from './run-hooks';
import { RunPidfile } from './run-pidfile';
import { RunProcesses } from './run-processes';
import { RunReports, isHeld } from './run-reports';
import { NO_LAUNCHER, Spawner } from './spawner';

/** A daemon keeps three. The rest are for its launch, and for the launches that are under way beside it. */
const DESCRIPTORS_TO_LAUNCH = 12;

/** A run only serves, except during a roll (rolls.ts). */
export type Standing = 'serving' | 'on trial' | 'paused' | 'retiring';

export interface RunOwner {
  /** The service's other runs. */
  others(): DaemonControl[];
  /** `isRequested` is set when a command has stopped it. */
  released(isRequested: boolean): void;
}

export class DaemonControl {
  readonly clock: Clock;
  readonly runId: RunId;
  readonly reports: RunReports;
  readonly processes: RunProcesses;
  readonly pidfile: RunPidfile;
  readonly file: RunFile;
  private readonly cgroupToEmpty?: string;
  /** When a roll began to launch it, in clock ticks. */
  private triedAt?: number;
  readonly spawner: Spawner;
  readonly output: DaemonOutput;
  readonly hooks?: RunHooks;
  private readonly checks?: HealthChecks;
  readonly readyChecks?: ReadyChecks;
  private sockets?: ServiceSockets;
  private notifications?: Notifications;
  private givingUp?: () => void;
  private isReleased = false;

  constructor(
    readonly context: SupervisorContext,
    supervision: Supervision,
    pipes: Record<number, string>,
    public standing: Standing,
    private readonly owner: RunOwner,
  ) {
    const runId = { service: supervision.service, token: supervision.token };
    this.clock = context.clock;
    this.runId = runId;
    this.reports = new RunReports(context, runId, () => this.standing === 'retiring');
    this.file = new RunFile(context, runId, this.reports, supervision);
    this.pidfile = new RunPidfile(context.files.pidfileOf(runId), supervision, standing !== 'serving');
    this.spawner = new Spawner(context, supervision);
    this.processes = new RunProcesses(context, runId, supervision.stop, this.reports, this.spawner, this.pidfile, () =>
      this.otherProcesses(),
    );
    this.output = new DaemonOutput(context, runId, this.spawner, pipes);
    if (supervision.eachRun)
      this.hooks = new RunHooks(context, this, () => ({
        sharesFolders: owner.others().length > 0,
        isStopped: this.standing !== 'serving' || this.reports.isBeingStopped(),
      }));
    if (supervision.tty) this.output.useTerminal();
    if (supervision.health ?? supervision.ready ?? supervision.replaces)
      this.checks = new HealthChecks(context, runId, this.spawner);
    if (this.checks) this.readyChecks = new ReadyChecks(context, runId, this.checks, this.reports, this.file);
    this.cgroupToEmpty = supervision.emptiesCgroup ? supervision.cgroup : undefined;
  }

  /** For a start: opens its sockets. */
  prepare(): void {
    if (this.standing === 'on trial') this.triedAt = ticksSinceBoot();
    const supervision = this.file.readForStart();
    const { activation } = supervision;
    // A job needs none until its run, which waits for its turn (jobs/turns.ts).
    if (!activation?.schedule && !hasRoomForDescriptors(DESCRIPTORS_TO_LAUNCH)) throw new UserError(describeShortage());
    if (!activation) return;
    this.openSockets(supervision, true);
    this.reports.record((daemons, service) => daemons.activated(service, activation));
  }

  /** Takes over from an earlier supervisor, with the process that it launched last. */
  adopt(found: Omit<Run, 'ready'> | undefined): Run | undefined {
    const { supervision } = this.file.readForProcess();
    this.spawner.mayHaveUsedLauncher = true;
    if (!this.spawner.canSpawn) this.context.notes.update(this.runId, { warning: NO_LAUNCHER });
    this.hooks?.resume(found !== undefined);
    this.output.resume(supervision);
    this.readyChecks?.resume(supervision);
    if (supervision.notify) this.notifications = Notifications.takeOver(this.context, this.runId);
    // A socket whose holder was killed too is still the daemon's, and is opened anew for its next process.
    attempt(() => this.openSockets(supervision, false));
    return found && this.processes.follow(found, supervision, this.notifications, true);
  }

  /** It rejects if it is `abandoned` while it waits for a file. */
  async launch(respawnTimes: number[], isRespawn: boolean, abandoned: Promise<unknown>): Promise<Run> {
    const { context } = this;
    const { supervision, isFresh } = this.file.readForProcess();
    const { notify } = supervision;
    const isPrepared = isFresh && !isRespawn;
    // A job is the exception: unless its run is on record, the next supervisor would make it again.
    if (supervision.activation?.schedule) await context.flushed();
    try {
      const main = this.hooks ? await this.hooks.before(supervision, isPrepared) : supervision.launch;
      const plain = amended(main, { channels: await this.output.open(supervision, abandoned), newSession: true });
      if (this.readyChecks) await this.readyChecks.beforeLaunch(supervision);
      const linkedFolders = supervision.activation?.schedule ? undefined : linkedFoldersOf(plain);
      if (linkedFolders) context.notes.update(this.runId, { linkedFolders });
      if (supervision.startCheck === 'exit') this.expectFork(supervision);
      const withSockets = this.sockets?.passTo(plain) ?? plain;
      const launch = this.output.terminal?.open(withSockets) ?? withSockets;
      this.notifications = notify && Notifications.open(context, this.runId, notify, launch);
      const spawned = await spawnWithPidfile({ launch, ...this.pidfile.place }, (ready) =>
        this.spawner.spawn(ready, abandoned),
      );
      this.reports.launched(spawned.id, respawnTimes, isRespawn);
      return this.processes.follow(spawned, supervision, this.notifications);
    } catch (error) {
      this.notifications?.close();
      this.readyChecks?.stopListening();
      await this.output.finish();
      throw error;
    }
  }

  private expectFork({ daemonsPidfile }: Supervision): void {
    this.context.notes.update(this.runId, { isYetToFork: true });
    // Many daemons refuse to start over the pidfile of one that has crashed.
    if (daemonsPidfile !== undefined && this.standing === 'serving') removePidfile(daemonsPidfile);
  }

  /** Tidies up after a run that has ended. */
  clearAfter(): Promise<void> {
    return this.reports.persist(async () => {
      this.notifications?.close();
      await this.checks?.abandon();
      await this.output.finish();
      this.readyChecks?.stopListening();
      // At a stop the command does this, with the time limit that the service's settings give.
      if (this.cgroupToEmpty === undefined || (this.standing !== 'retiring' && this.reports.isBeingStopped())) return;
      // Only its age can show that a stray is not the other run's.
      const others =
        this.standing === 'paused' ? [] : this.owner.others().filter(({ standing }) => standing !== 'paused');
      const before = Math.min(...others.map(({ triedAt = 0 }) => triedAt));
      const killed = this.reports.killsOf('to empty its cgroup');
      await endStrays(this.clock, new Cgroup(this.cgroupToEmpty), this.spawner.reapers, killed, before);
    });
  }

  /** Resolves with what is wrong, if anything is. */
  async check({ id }: Run): Promise<HealthProblem | undefined> {
    const supervision = await this.file.readIfPresent();
    const problem =
      supervision?.health && (await this.checks?.check(supervision.health, supervision, id).catch(couldNotRun));
    if (!problem || problem.inconclusive || !this.notifications?.isBusy) return problem;
    return { ...problem, summary: `${problem.summary} while it was reloading or stopping`, inconclusive: true };
  }

  async runUnhealthy(): Promise<void> {
    const launch = (await this.file.readIfPresent())?.health?.unhealthy;
    if (launch) await this.checks?.runUnhealthy(launch);
  }

  async recovered(): Promise<void> {
    const { context } = this;
    context.workEnded();
    const { restartDependents, callerEnv } = (await this.file.readIfPresent()) ?? {};
    if (!restartDependents) return;
    await context.flushed();
    await runInBackground(context.root, ['restart-dependents', this.runId.service], callerEnv);
  }

  /** Calls `arrived` once, when a client is waiting on one of its sockets. */
  awaitClient(arrived: () => void): Cancel {
    this.pidfile.remove();
    this.reports.record((daemons, service) => daemons.idle(service));
    this.context.workEnded();
    return (this.sockets as ServiceSockets).awaitClient(arrived);
  }

  /** `finished` is the run that has just ended. */
  jobChanged(state: JobState, finished?: JobRun): void {
    if (finished) this.pidfile.remove();
    if (state.runningSince === undefined) this.output.letGo();
    this.reports.record((daemons, service) => daemons.jobChanged(service, state, finished));
  }

  /** `limit` says how often it was respawned. It is unset for one that is never respawned. */
  gaveUp(ending: Ending, limit?: string): void {
    // The roll that is under way may be the cure.
    if (this.owner.others().some(({ standing }) => standing === 'on trial')) {
      this.givingUp = () => this.gaveUp(ending, limit);
      return;
    }
    const isFinal = isListed(ending.exit, bestEffort(() => this.file.readNow())?.respawn.unless);
    const never = isFinal ? 'after which it is not respawned' : 'and is never respawned';
    const why = limit === undefined ? never : `after being ${limit}`;
    const explain = (shown: Ending): string => `it ${describeEnding(shown)}, ${why}`;
    this.reports.record((daemons, service) =>
      daemons.gaveUp(service, explain(withoutOutput(ending)), explain(ending), ending.exit),
    );
    this.removeSandbox();
    this.release(false);
  }

  /** It has exited cleanly, and the service is to be stopped. False, with nothing done, while a start or stop runs. */
  finished(): boolean {
    if (isHeld(this.context.store.get(this.runId.service).lock)) return false;
    this.reports.record((daemons, service) => daemons.finished(service, isHeld));
    this.removeSandbox();
    this.release(false);
    return true;
  }

  /** The service ends with no stop. A command that holds its lock may still run hooks, and removes the sandbox itself. */
  private removeSandbox(): void {
    attempt(
      () => {
        const isOver = this.spawner.sandbox.isInUse && !isHeld(this.context.store.get(this.runId.service).lock);
        if (isOver) this.spawner.sandbox.remove();
      },
      (why) => this.reports.warn(why),
    );
  }

  /** At a roll's end, for the run that goes on. Whatever the two have shared is set as this one defines it. */
  serve(other: DaemonControl): void {
    if (this.isReleased) return;
    const { main } = this.processes;
    this.standing = 'serving';
    this.pidfile.setAside(false, main && bestEffort(() => isAlive(main)) ? main : undefined);
    this.spawner.placement.lift(other.spawner.placement);
    this.applyLimits();
    // One that cannot be opened fails the next launch, which says why.
    bestEffort(() => attempt(() => this.sockets?.open(true)));
    this.givingUp?.();
  }

  applyLimits(): void {
    const warn = (problem: string): void => this.context.warn(this.runId, problem);
    bestEffort(() => attempt(() => this.spawner.placement.apply(), warn));
  }

  /** The next launch opens them again. */
  closeSockets(): void {
    this.sockets?.release();
  }

  stopped(): void {
    if (this.standing !== 'paused') this.release(true);
  }

  /** `isRequested` is set when a command has stopped it. */
  release(isRequested: boolean): void {
    if (this.isReleased) return;
    this.isReleased = true;
    if (!isRequested && this.owner.others().length === 0) this.spawner.placement.remove();
    this.context.files.remove(this.runId);
    this.pidfile.remove();
    this.notifications?.close();
    this.output.close();
    this.closeSockets();
    this.spawner.close();
    this.owner.released(isRequested);
  }

  private otherProcesses(): ProcessId[] {
    return this.owner.others().flatMap(({ processes }) => processes.main ?? []);
  }

  private openSockets({ service, copyOf = service, activation }: Supervision, isStart: boolean): void {
    if (!activation?.listen) return;
    const request = { service, group: copyOf, listeners: activation.listen, network: this.spawner.network() };
    this.sockets = new ServiceSockets(this.context.sockets, this.clock, request);
    this.sockets.open(isStart);
  }
}
