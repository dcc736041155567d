/** Spawns, stops and records one supervised daemon. */
import type { Spawned } from '../../control/launcher';
import type { JobRun, JobState } from '../../model/activation';
import { UserError, messageOf } from '../../model/errors';
import type { Environment, ProcessId } from '../../model/launch';
import type { Lock } from '../../model/state';
import type { HowToStop, StopDefinition } from '../../model/stop';
import type { RunId, Supervision } from '../../model/supervision';
import { Forks } from '../../process/forks';
import { spawnWithPidfile } from '../../process/launching';
import { belongsTo } from '../../process/membership';
import { readPidfile, removePidfile, writePidfile } from '../../process/pidfile';
import { ProcessSet } from '../../process/process-set';
import { endStrays } from '../../process/service-cgroups';
import { KILL_AT_ONCE, definitionFor, isSameStop } from '../../process/stop-definition';
import { stopRun } from '../../process/stopping';
import type { DaemonRecords } from '../../store/records/daemon-records';
import type { Store } from '../../store/records/store';
import type { WriteBatch } from '../../store/records/write-batch';
import { Cgroup } from '../../system/cgroups';
import { persistently, type Cancel, type Clock } from '../../system/clock';
import { bestEffort, removeFile } from '../../system/files';
import { groupExists } from '../../system/process-handle';
import { isAlive, membersOfGroup } from '../../system/processes';
import { DaemonOutput } from '../output/daemon-output';
import type { OutputContext } from '../output/logger';
import { describeEnding, describeProblem, withoutOutput, type Ending, type HealthProblem } from './ending';
import { HealthChecks, type HealthContext } from '../health/health-checks';
import { Notifications, type NotificationContext } from '../health/notifications';
import { couldNotRun } from '../health/probes';
import type { JobControl } from '../jobs/scheduled-job';
import { ServiceSockets } from '../sockets/service-sockets';
import type { SocketTable } from '../sockets/socket-table';
import { NO_LAUNCHER, Spawner, type SpawnerContext } from './spawner';
import type { ProcessControl, Run } from './supervised-process';

export interface SupervisorContext extends SpawnerContext, OutputContext, HealthContext, NotificationContext {
  adopt(id: ProcessId): Run | undefined;
  /** Adds a line of our own to the service's log. */
  log(service: string, message: string): void;
  /** Tells the command that is waiting for the service's start. */
  progressed(service: string, text: string): void;
  store: Store;
  /** Queues a change of the records. Nothing that the supervisor does to a daemon waits for the database. */
  record(change: (daemons: DaemonRecords) => void): void;
  batch: WriteBatch;
  sockets: SocketTable;
  restartDependents(service: string, env?: Environment): void;
  /** `isRequested` when a command has stopped it. */
  released(service: string, isRequested: boolean): void;
  workEnded: () => void;
}

/** A lock's holder counts as alive until it is known to be dead. Whoever asks here asks again later. */
const mayBeAlive = (id: ProcessId): boolean => bestEffort(() => isAlive(id)) ?? true;

export class DaemonControl implements ProcessControl, JobControl {
  readonly clock: Clock;
  private readonly service: string;
  private readonly stop: StopDefinition;
  /** The stop that is under way. */
  private ending?: { id: ProcessId; definition: StopDefinition; left: Promise<ProcessId[]> };
  private readonly pidfile?: string;
  private readonly pidfileIsOurs?: boolean;
  private readonly cgroupToEmpty?: string;
  private sockets?: ServiceSockets;
  private readonly spawner: Spawner;
  private readonly output: DaemonOutput;
  private checks?: HealthChecks;
  private notifications?: Notifications;
  /** Of the present run. A scheduled job has none. */
  private forks?: Forks;
  /** What was last reported of a check that did not count, so that it is reported once. */
  private reported?: string;
  private healthy?: boolean;
  /** The passing error that was last logged, so that it is logged once a launch. */
  private hindrance?: string;

  /** `first` serves the first launch; later ones read the file again, so that no environment stays in memory. */
  constructor(
    private readonly context: SupervisorContext,
    private readonly runId: RunId,
    private first: Supervision | undefined,
    pipes: Record<number, string>,
  ) {
    this.service = runId.service;
    const supervision = this.supervision();
    this.clock = context.clock;
    this.spawner = new Spawner(context, supervision);
    this.output = new DaemonOutput(context, runId, this.spawner, pipes);
    if (supervision.health) this.checks = new HealthChecks(context, runId, this.spawner);
    this.stop = supervision.stop;
    this.pidfile = supervision.pidfile;
    this.pidfileIsOurs = supervision.pidfileIsOurs;
    this.cgroupToEmpty = supervision.emptiesCgroup ? supervision.cgroup : undefined;
  }

  /** For a start: opens its sockets. */
  prepare(): void {
    const { activation } = this.supervision();
    if (!activation) return;
    this.sockets = this.socketsOf(this.supervision());
    this.sockets?.open(true);
    this.record((daemons) => daemons.activated(this.service, activation));
    if (activation.onDemand || activation.schedule) this.first = undefined;
  }

  /** Takes over from an earlier supervisor, with the daemon's process if that still runs. */
  adopt(found: Run | undefined): Run | undefined {
    if (!this.spawner.canSpawn) this.context.notes.update(this.runId, { warning: NO_LAUNCHER });
    this.checks?.resume();
    this.output.resume(this.supervision());
    if (this.supervision().notify) this.notifications = Notifications.takeOver(this.context, this.runId);
    // A socket whose holder was killed too is still the daemon's, and is opened anew for its next process.
    try {
      this.sockets = this.socketsOf(this.supervision());
      this.sockets?.open();
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
    }
    const supervision = this.supervision();
    this.first = undefined;
    return found && this.runOf(found, supervision);
  }

  async launch(respawnTimes: number[], isRespawn: boolean): Promise<Run> {
    const { context, service } = this;
    const supervision = this.supervision();
    const { pidfile, notify } = supervision;
    this.first = this.healthy = this.reported = undefined;
    // A job is the exception: unless its run is on record, the next supervisor would make it again.
    if (supervision.activation?.schedule) await context.batch.flushed();
    try {
      const plain = { ...supervision.launch, channels: await this.output.open(supervision), newSession: true };
      const launch = this.sockets?.passTo(plain) ?? plain;
      this.notifications = notify && Notifications.open(context, this.runId, notify, launch);
      // A full disk must not keep a daemon from being respawned.
      const request = {
        launch,
        pidfile: pidfile ?? context.files.pidfileOf(this.runId),
        pidfileIsOurs: pidfile === undefined || this.pidfileIsOurs,
      };
      const spawned = await spawnWithPidfile(request, (ready) => this.spawner.spawn(ready));
      this.record((daemons) => daemons.supervisorLaunched(service, spawned.id, respawnTimes, isRespawn));
      this.hindrance = undefined;
      return this.runOf(spawned, supervision);
    } catch (error) {
      this.notifications?.close();
      await this.output.finish();
      throw error;
    }
  }

  end(id: ProcessId, how: HowToStop): Promise<ProcessId[]> {
    const definition = definitionFor(how, this.stop);
    // Many daemons take a second signal as the order to quit without saving.
    if (this.ending?.id === id && isSameStop(this.ending.definition, definition)) return this.ending.left;
    const killed = this.killsOf();
    const left = this.persist(async () =>
      stopRun(this.clock, await this.membersOf(id, definition), definition, { killed }),
    );
    const ending = { id, definition, left };
    this.ending = ending;
    return left.finally(() => {
      if (this.ending === ending) this.ending = undefined;
    });
  }

  async kill(id: ProcessId, why: string): Promise<void> {
    const killed = this.killsOf(why);
    await this.persist(async () => stopRun(this.clock, await this.membersOf(id, this.stop), KILL_AT_ONCE, { killed }));
  }

  async endRemains(id: ProcessId): Promise<void> {
    const left = await this.end(id, 'hurried');
    if (left.length === 0) return;
    const pids = left.map(({ pid }) => pid).join(', ');
    this.context.warn(this.runId, `its last run has left process ${pids}; it is launched again once that has ended`);
    await this.persist(async () => (await this.membersOf(id, this.stop)).emptied());
    this.context.notes.update(this.runId, { warning: undefined });
  }

  clearAfter(): Promise<void> {
    return this.persist(async () => {
      this.notifications?.close();
      await this.checks?.abandon();
      await this.output.finish();
      // At a stop the command does this, with the time limit that the service's settings give.
      if (this.cgroupToEmpty === undefined || this.isBeingStopped()) return;
      const killed = this.killsOf('to empty its cgroup');
      await endStrays(this.clock, new Cgroup(this.cgroupToEmpty), this.spawner.reapers, killed);
    });
  }

  hindered(error: unknown): void {
    const text = `${messageOf(error)}; trying again`;
    if (text !== this.hindrance) this.context.log(this.service, text);
    this.hindrance = text;
  }

  private killsOf(why?: string): ReturnType<DaemonRecords['killsOf']> {
    return (...kill) => this.context.record((daemons) => daemons.killsOf(this.service, why)(...kill));
  }

  /** By the time that a queued change is made, the service may have another run. */
  private record(change: (daemons: DaemonRecords) => void): void {
    this.context.record((daemons) => {
      if (daemons.has(this.runId)) change(daemons);
    });
  }

  private persist<T>(work: () => T | Promise<T>): Promise<T> {
    return persistently(this.clock, work, (error) => this.hindered(error));
  }

  private async membersOf(id: ProcessId, { reach }: StopDefinition): Promise<ProcessSet> {
    const groups = reach !== 'main';
    await this.forks?.beforeStop();
    if (this.forks) return this.forks.members({ groups });
    // It may have died long ago, under an earlier supervisor, and its number may be a stranger's group by now.
    const isOurs = ({ pid }: ProcessId): boolean => belongsTo(this.service, this.context.root.selector, pid);
    const isProven = isAlive(id) || (groupExists(id.pid) && membersOfGroup(id.pid).some(isOurs));
    return ProcessSet.ofProcesses([id], { groups: groups && isProven });
  }

  async check(): Promise<HealthProblem | undefined> {
    const supervision = await this.persist(() => this.context.files.load(this.runId));
    const problem =
      supervision?.health && (await this.checks?.check(supervision.health, supervision).catch(couldNotRun));
    if (!problem || problem.inconclusive || !this.notifications?.isBusy) return problem;
    return { ...problem, summary: `${problem.summary} while it was reloading or stopping`, inconclusive: true };
  }

  async runUnhealthy(): Promise<void> {
    const launch = (await this.persist(() => this.context.files.load(this.runId)))?.health?.unhealthy;
    if (launch) await this.checks?.runUnhealthy(launch);
  }

  notHealthyYet(problem: HealthProblem): void {
    const { context, service } = this;
    const text = `waiting for its health check, which ${describeProblem(problem)}`;
    if (text === this.reported) return;
    this.reported = text;
    context.log(service, text);
    context.notes.update(this.runId, { waiting: describeProblem(problem) });
    context.progressed(service, text);
  }

  checkDidNotCount(problem: HealthProblem): void {
    const text = `its health check ${describeProblem(problem)}; that is not held against it`;
    if (text !== this.reported) this.context.warn(this.runId, (this.reported = text));
  }

  isBeingStopped(): boolean {
    const { lock } = this.context.store.get(this.service);
    return lock?.action === 'stop' && mayBeAlive(lock.holder);
  }

  exited(ending: Ending): void {
    this.record((daemons) => daemons.supervisedExited(this.service, `it ${describeEnding(ending)}`, ending.exit));
  }

  healthChecked(problem: HealthProblem | undefined): void {
    if (this.reported) this.context.notes.update(this.runId, { waiting: undefined });
    this.reported = undefined;
    if (this.healthy === true && problem === undefined) return;
    this.healthy = problem === undefined;
    this.record((daemons) => daemons.healthChecked(this.service, problem && describeProblem(problem)));
  }

  recovered(): void {
    this.context.workEnded();
    void this.persist(() => {
      const supervision = this.context.files.load(this.runId);
      if (supervision?.restartDependents) this.context.restartDependents(this.service, supervision.callerEnv);
    });
  }

  gaveUp(ending: Ending, limit: string): void {
    const { service } = this;
    const explain = (shown: Ending): string => `it ${describeEnding(shown)}, after being ${limit}`;
    this.record((daemons) => daemons.gaveUp(service, explain(withoutOutput(ending)), explain(ending), ending.exit));
    this.spawner.placement.remove();
    this.release();
  }

  awaitClient(arrived: () => void): Cancel {
    this.removeOwnPidfile();
    this.record((daemons) => daemons.idle(this.service));
    this.context.workEnded();
    return (this.sockets as ServiceSockets).awaitClient(arrived);
  }

  jobChanged(state: JobState, finished?: JobRun): void {
    if (finished) this.removeOwnPidfile();
    this.record((daemons) => daemons.jobChanged(this.service, state, finished));
  }

  finished(): boolean {
    const { context, service } = this;
    const isHeld = ({ holder }: Lock): boolean => mayBeAlive(holder);
    const { lock } = context.store.get(service);
    if (lock && isHeld(lock)) return false;
    this.record((daemons) => daemons.finished(service, isHeld));
    this.spawner.placement.remove();
    this.release();
    return true;
  }

  stopped(): void {
    this.release(true);
  }

  private release(isRequested = false): void {
    const { context, service } = this;
    context.files.remove(this.runId);
    if (this.pidfile !== undefined) (this.pidfileIsOurs ? removeFile : removePidfile)(this.pidfile);
    this.notifications?.close();
    this.output.close();
    this.sockets?.release();
    this.spawner.close();
    context.released(service, isRequested);
  }

  private removeOwnPidfile(): void {
    removePidfile(this.pidfile ?? this.context.files.pidfileOf(this.runId));
  }

  private socketsOf({ service, copyOf = service, activation }: Supervision): ServiceSockets | undefined {
    if (!activation?.listen) return undefined;
    const network = this.spawner.network();
    const request = { service, group: copyOf, listeners: activation.listen, network };
    return new ServiceSockets(this.context.sockets, this.clock, request);
  }

  private supervision(): Supervision {
    const supervision = this.first ?? this.context.files.load(this.runId);
    if (!supervision) throw new UserError(`what ${this.service} is to run is no longer in ${this.context.root.secret}`);
    return supervision;
  }

  private runOf(spawned: Spawned, { launch: { program }, activation, notify, daemonsPidfile }: Supervision): Run {
    const { context, service, notifications } = this;
    const { selector } = context.root;
    const pidfile = this.pidfile ?? context.files.pidfileOf(this.runId);
    const mainChanged = (id: ProcessId): void => {
      this.record((daemons) => daemons.mainProcessChanged(service, id));
      bestEffort(() => writePidfile(pidfile, id.pid));
    };
    const isOurs = (pid: number): boolean => belongsTo(service, selector, pid);
    const run = notifications?.follow(spawned, isOurs, mainChanged) ?? { ...spawned, ready: Promise.resolve() };
    if (activation?.schedule) return run;
    this.forks = new Forks(run, {
      clock: this.clock,
      program,
      isOurs,
      reapers: () => this.spawner.reapers,
      helpers: () => {
        const { hook, stdoutLogger, stderrLogger } = context.notes.of(this.runId);
        return [hook, stdoutLogger, stderrLogger];
      },
      claimed: () => bestEffort(() => readPidfile(daemonsPidfile ?? pidfile)?.pid),
      follow: (id) => {
        // One that says when it is ready also says which process is its main one.
        const next = notify ? undefined : context.adopt(id);
        if (next) mainChanged(id);
        return next;
      },
      isBeingStopped: () => this.isBeingStopped(),
      persist: (work) => this.persist(work),
    });
    return run;
  }
}
