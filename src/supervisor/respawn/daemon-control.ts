/** Launches the processes of one supervised run, with their sockets, output and checks, and lets go of those at its end. */
import { couldNotRun, type HealthProblem } from '../../checks/probes';
import { runInBackground } from '../../control/follow-up';
import type { JobRun, JobState } from '../../model/activation';
import { UserError, attempt } from '../../model/errors';
import type { RunId, Supervision } from '../../model/supervision';
import { spawnWithPidfile } from '../../process/launching';
import { removePidfile } from '../../process/pidfile';
import { endStrays } from '../../process/service-cgroups';
import { Cgroup } from '../../system/cgroups';
import type { Cancel, Clock } from '../../system/clock';
import { removeFile } from '../../system/files';
import type { SupervisorContext } from '../context';
import { HealthChecks } from '../health/health-checks';
import { Notifications } from '../health/notifications';
import { DaemonOutput } from '../output/daemon-output';
import { ServiceSockets } from '../sockets/service-sockets';
import { describeEnding, withoutOutput, type Ending, type Run } from './ending';
import { RunProcesses } from './run-processes';
import { RunReports, isHeld } from './run-reports';
import { NO_LAUNCHER, Spawner } from './spawner';

export class DaemonControl {
  readonly clock: Clock;
  readonly runId: RunId;
  readonly reports: RunReports;
  readonly processes: RunProcesses;
  /** Serves the first launch. Later ones read the file again, so that no environment stays in memory. */
  private first?: Supervision;
  private readonly pidfile: string;
  private readonly pidfileIsOurs?: boolean;
  private readonly cgroupToEmpty?: string;
  private readonly spawner: Spawner;
  private readonly output: DaemonOutput;
  private readonly checks?: HealthChecks;
  private sockets?: ServiceSockets;
  private notifications?: Notifications;

  /** `released` is called at its end. `isRequested` is set when a command has stopped it. */
  constructor(
    private readonly context: SupervisorContext,
    supervision: Supervision,
    pipes: Record<number, string>,
    private readonly released: (isRequested: boolean) => void,
  ) {
    const runId = { service: supervision.service, token: supervision.token };
    this.clock = context.clock;
    this.runId = runId;
    this.first = supervision;
    this.reports = new RunReports(context, runId);
    this.spawner = new Spawner(context, supervision);
    this.processes = new RunProcesses(context, runId, supervision.stop, this.reports, this.spawner);
    this.output = new DaemonOutput(context, runId, this.spawner, pipes);
    if (supervision.health) this.checks = new HealthChecks(context, runId, this.spawner);
    this.pidfile = supervision.pidfile ?? context.files.pidfileOf(runId);
    this.pidfileIsOurs = supervision.pidfile === undefined || supervision.pidfileIsOurs;
    this.cgroupToEmpty = supervision.emptiesCgroup ? supervision.cgroup : undefined;
  }

  /** For a start: opens its sockets. */
  prepare(): void {
    const { activation } = this.supervision();
    if (!activation) return;
    this.openSockets(true);
    this.reports.record((daemons, service) => daemons.activated(service, activation));
    if (activation.onDemand || activation.schedule) this.first = undefined;
  }

  /** Takes over from an earlier supervisor, with the process that it launched last. */
  adopt(found: Omit<Run, 'ready'> | undefined): Run | undefined {
    const supervision = this.supervision();
    if (!this.spawner.canSpawn) this.context.notes.update(this.runId, { warning: NO_LAUNCHER });
    this.checks?.resume();
    this.output.resume(supervision);
    if (supervision.notify) this.notifications = Notifications.takeOver(this.context, this.runId);
    // A socket whose holder was killed too is still the daemon's, and is opened anew for its next process.
    attempt(() => this.openSockets(false));
    this.first = undefined;
    return found && this.processes.follow(found, supervision, this.notifications);
  }

  async launch(respawnTimes: number[], isRespawn: boolean): Promise<Run> {
    const { context } = this;
    const supervision = this.supervision();
    const { notify } = supervision;
    this.first = undefined;
    // A job is the exception: unless its run is on record, the next supervisor would make it again.
    if (supervision.activation?.schedule) await context.flushed();
    try {
      const plain = { ...supervision.launch, channels: await this.output.open(supervision), newSession: true };
      const launch = this.sockets?.passTo(plain) ?? plain;
      this.notifications = notify && Notifications.open(context, this.runId, notify, launch);
      // A full disk must not keep a daemon from being respawned.
      const request = { launch, pidfile: this.pidfile, pidfileIsOurs: this.pidfileIsOurs };
      const spawned = await spawnWithPidfile(request, (ready) => this.spawner.spawn(ready));
      this.reports.launched(spawned.id, respawnTimes, isRespawn);
      return this.processes.follow(spawned, supervision, this.notifications);
    } catch (error) {
      this.notifications?.close();
      await this.output.finish();
      throw error;
    }
  }

  /** Tidies up after a run that has ended. */
  clearAfter(): Promise<void> {
    return this.reports.persist(async () => {
      this.notifications?.close();
      await this.checks?.abandon();
      await this.output.finish();
      // At a stop the command does this, with the time limit that the service's settings give.
      if (this.cgroupToEmpty === undefined || this.reports.isBeingStopped()) return;
      const killed = this.reports.killsOf('to empty its cgroup');
      await endStrays(this.clock, new Cgroup(this.cgroupToEmpty), this.spawner.reapers, killed);
    });
  }

  /** Resolves with what is wrong, if anything is. */
  async check(): Promise<HealthProblem | undefined> {
    const supervision = await this.reload();
    const problem =
      supervision?.health && (await this.checks?.check(supervision.health, supervision).catch(couldNotRun));
    if (!problem || problem.inconclusive || !this.notifications?.isBusy) return problem;
    return { ...problem, summary: `${problem.summary} while it was reloading or stopping`, inconclusive: true };
  }

  async runUnhealthy(): Promise<void> {
    const launch = (await this.reload())?.health?.unhealthy;
    if (launch) await this.checks?.runUnhealthy(launch);
  }

  async recovered(): Promise<void> {
    const { context } = this;
    context.workEnded();
    const { restartDependents, callerEnv } = (await this.reload()) ?? {};
    if (!restartDependents) return;
    await context.flushed();
    await runInBackground(context.root, ['restart-dependents', this.runId.service], callerEnv);
  }

  /** Calls `arrived` once, when a client is waiting on one of its sockets. */
  awaitClient(arrived: () => void): Cancel {
    removePidfile(this.pidfile);
    this.reports.record((daemons, service) => daemons.idle(service));
    this.context.workEnded();
    return (this.sockets as ServiceSockets).awaitClient(arrived);
  }

  /** `finished` is the run that has just ended. */
  jobChanged(state: JobState, finished?: JobRun): void {
    if (finished) removePidfile(this.pidfile);
    this.reports.record((daemons, service) => daemons.jobChanged(service, state, finished));
  }

  /** `limit` says how often it was respawned. */
  gaveUp(ending: Ending, limit: string): void {
    const explain = (shown: Ending): string => `it ${describeEnding(shown)}, after being ${limit}`;
    this.reports.record((daemons, service) =>
      daemons.gaveUp(service, explain(withoutOutput(ending)), explain(ending), ending.exit),
    );
    this.release(false);
  }

  /** It has exited cleanly, and the service is to be stopped. False, with nothing done, while a start or stop runs. */
  finished(): boolean {
    if (isHeld(this.context.store.get(this.runId.service).lock)) return false;
    this.reports.record((daemons, service) => daemons.finished(service, isHeld));
    this.release(false);
    return true;
  }

  stopped(): void {
    this.release(true);
  }

  private release(isRequested: boolean): void {
    if (!isRequested) this.spawner.placement.remove();
    this.context.files.remove(this.runId);
    if (this.pidfileIsOurs) removeFile(this.pidfile);
    else removePidfile(this.pidfile);
    this.notifications?.close();
    this.output.close();
    this.sockets?.release();
    this.spawner.close();
    this.released(isRequested);
  }

  private openSockets(isStart: boolean): void {
    const { service, copyOf = service, activation } = this.supervision();
    if (!activation?.listen) return;
    const request = { service, group: copyOf, listeners: activation.listen, network: this.spawner.network() };
    this.sockets = new ServiceSockets(this.context.sockets, this.clock, request);
    this.sockets.open(isStart);
  }

  private reload(): Promise<Supervision | undefined> {
    return this.reports.persist(() => this.context.files.load(this.runId));
  }

  private supervision(): Supervision {
    const { files, root } = this.context;
    const supervision = this.first ?? files.load(this.runId);
    if (!supervision) throw new UserError(`what ${this.runId.service} is to run is no longer in ${root.secret}`);
    return supervision;
  }
}
