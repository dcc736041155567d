import { commandFromAnywhere } from '../catalog/advice';
import { runInBackground, stopUnneededAfter } from '../control/follow-up';
import { infoOf } from '../control/handshake';
import { NoLauncherError, type SupervisorRequest } from '../control/protocol';
import { UserError, codeOf, isPassing, messageOf } from '../model/errors';
import type { Environment, ProcessId } from '../model/launch';
import { isSupervised, supervisedDaemonOf, type SupervisedDaemon } from '../model/state';
import type { HowToStop } from '../model/stop';
import type { RunId, Supervision } from '../model/supervision';
import { processOfPidfile } from '../process/main-process';
import { ProcessSet } from '../process/process-set';
import { hurried } from '../process/stop-definition';
import { stopRun } from '../process/stopping';
import { DaemonNotes, type NotifyNote } from '../store/daemon-notes';
import type { DaemonRecords } from '../store/records/daemon-records';
import { Logs } from '../store/logs/logs';
import { recordsOf, type Records } from '../store/records/records';
import type { Store } from '../store/records/store';
import { SupervisionFiles } from '../store/supervision-files';
import type { WriteBatch } from '../store/records/write-batch';
import { setSystemAlarm } from '../system/alarm';
import { sleep, type Clock } from '../system/clock';
import { hasRoomForDescriptors } from '../system/limits';
import { ProcessHandle, signalProcess } from '../system/process-handle';
import { idOf, isAlive } from '../system/processes';
import type { Root } from '../roots/root';
import type { Exit } from '../system/spawn';
import { Capture, describeShortage } from './output/capture';
import { Launchers } from './respawn/launchers';
import { Notifications } from './health/notifications';
import { OwnAttributes } from './respawn/own-attributes';
import { DaemonControl, type SupervisorContext } from './respawn/process-control';
import { judgeExit } from './respawn/respawn';
import { ScheduledJob } from './jobs/scheduled-job';
import { Holder } from './sockets/holder';
import { SocketTable } from './sockets/socket-table';
import { SupervisedProcess, type Run } from './respawn/supervised-process';
import { timetableOf } from './jobs/timetable';
import { UnrecordedStops } from './respawn/unrecorded-stops';
import { UnsupervisedSockets } from './health/unsupervised-sockets';
import { Watchers } from './watch/watchers';

/** The log that the supervisor's own troubles go to. */
export const OWN_LOG = 'unitrc-supervisor';
/** The keeper reaps an adopted daemon a moment after we see it end. */
const REAPING_MS = 20;
const RESUME_AGAIN_MS = 1000;
/** A daemon keeps three. The rest are for its launch, and for the launches that are under way beside it. */
const DESCRIPTORS_TO_LAUNCH = 12;

/** Every supervised daemon and every captured pipe of one root. */
export class Supervisor implements SupervisorContext {
  private readonly records: Records;
  readonly batch: WriteBatch;
  readonly files: SupervisionFiles;
  readonly capture: Capture;
  private readonly watchers: Watchers;
  readonly holder: Holder;
  readonly sockets: SocketTable;
  readonly logs: Logs;
  readonly notes: DaemonNotes;
  readonly launchers: Launchers;
  readonly unrecordedStops = new UnrecordedStops(
    this,
    (service) => this.processes.has(service) || this.unresumed.has(service),
  );
  private readonly unresumed = new Set<string>();
  private readonly unsupervisedSockets: UnsupervisedSockets;
  /** Whom to tell how a start is getting on, by service. */
  private readonly waiting = new Map<string, (text: string) => void>();
  readonly ownAttributes = new OwnAttributes();
  private readonly processes = new Map<
    string,
    { supervisedProcess: SupervisedProcess | ScheduledJob; token: string }
  >();
  /** Daemons of an earlier supervisor: the keeper is their parent now, and tells us how they end. */
  private readonly adopted = new Map<number, Exit | undefined>();
  /** What the keeper reaped while there was no supervisor. Unset once this one has taken over. */
  private missedExits? = new Map<number, Exit>();

  constructor(
    readonly root: Root,
    readonly clock: Clock,
    readonly store: Store,
    readonly workEnded: () => void,
  ) {
    const records = recordsOf(store, clock, true);
    this.records = records;
    this.batch = records.batch;
    this.files = new SupervisionFiles(root);
    this.logs = new Logs(root);
    this.notes = new DaemonNotes(root);
    this.launchers = new Launchers(root);
    this.unsupervisedSockets = new UnsupervisedSockets(this, workEnded);
    this.capture = new Capture(this.files, this.logs, clock, workEnded);
    this.watchers = new Watchers(root, clock, records, this);
    this.holder = new Holder(root, clock, (message) => this.log(OWN_LOG, message));
    this.sockets = new SocketTable(root, this.holder, workEnded);
  }

  get isIdle(): boolean {
    return (
      this.processes.size + this.unresumed.size === 0 &&
      this.capture.isIdle &&
      this.watchers.isIdle &&
      this.holder.isIdle
    );
  }

  /** Takes over whatever an earlier supervisor left. */
  resume(): void {
    void this.watchers.resume();
    const pipes = new Map<string, Record<number, string>>();
    for (const path of this.files.pipePaths()) {
      const name = this.files.describePipe(path);
      if (name?.lasting)
        pipes.set(name.service, { ...pipes.get(name.service), [name.stream === 'stdout' ? 1 : 2]: path });
      this.capture.open(path);
    }
    for (const run of this.files.runs())
      if (this.resumeWhenAble(run, pipes.get(run.service) ?? {})) pipes.delete(run.service);
    this.resumeDescriptors();
    this.missedExits = undefined;
    for (const paths of pipes.values()) for (const path of Object.values(paths)) this.capture.close(path);
    for (const { name } of this.store.all()) this.unrecordedStops.add(name);
    this.unrecordedStops.record();
  }

  record(change: (daemons: DaemonRecords) => void): void {
    const { history, daemons } = this.records;
    const time = history.now();
    void this.batch
      .add(() => history.asOf(time, () => change(daemons)))
      .catch((error: unknown) => {
        // An error that does not pass ends this supervisor, and the next one brings the record up to date.
        throw error;
      });
  }

  /** The request is carried out at once. Its caller goes on to read the record, so the answer waits for that. */
  async answer(request: SupervisorRequest, progressed: (text: string) => void): Promise<string | void> {
    try {
      return await this.carryOut(request, progressed);
    } finally {
      if (request[0] === 'start' || request[0] === 'stop') await this.batch.flushed();
    }
  }

  private async carryOut(request: SupervisorRequest, progressed: (text: string) => void): Promise<string | void> {
    const supervisedProcess = this.processes.get(request[1] ?? '')?.supervisedProcess;
    switch (request[0]) {
      case 'start':
        this.waiting.set(request[1], progressed);
        return this.start(request[1], request[2]).finally(
          () => this.waiting.get(request[1]) === progressed && this.waiting.delete(request[1]),
        );
      case 'stop':
        this.cancelStart(request[1]);
        return supervisedProcess?.stop((JSON.parse(request[2]) as HowToStop | null) ?? undefined);
      case 'signal':
        if (!supervisedProcess?.process || !signalProcess(supervisedProcess.process, Number(request[2])))
          throw new UserError(`${request[1]} has no process just now`);
        return;
      case 'capture':
        return request.slice(1).forEach((path) => this.capture.open(path));
      case 'watch':
        return this.watchers.watchFilesOf(request[1]);
      case 'flush':
        this.unrecordedStops.record();
        this.capture.drain();
        this.watchers.refresh();
        await this.batch.flushed();
        return this.isIdle ? 'idle' : 'busy';
      case 'close unused sockets':
        return this.sockets.closeUnwanted();
      case 'serve notify socket':
        return this.unsupervisedSockets.accept(request[1], JSON.parse(request[2]) as NotifyNote, request[3]);
      case 'ping':
        return JSON.stringify(infoOf(this.ownAttributes.own));
      default:
        throw new UserError(
          `this supervisor does not know \`${request[0]}'; run "${commandFromAnywhere(this.root, 'unitrc', 'reexec')}"`,
        );
    }
  }

  reaped(pid: number, exit: Exit): void {
    this.missedExits?.set(pid, exit);
    if (this.adopted.has(pid)) this.adopted.set(pid, exit);
  }

  adopt(id: ProcessId): Run | undefined {
    const handle = ProcessHandle.open(id);
    if (!handle) return undefined;
    this.adopted.set(id.pid, undefined);
    const ended = handle.ended().then(async () => {
      if (!this.adopted.get(id.pid)) await sleep(this.clock, REAPING_MS);
      const exit = this.adopted.get(id.pid);
      this.adopted.delete(id.pid);
      return exit;
    });
    return { id, ended, ready: Promise.resolve() };
  }

  log(service: string, message: string): void {
    const line = Buffer.from(`unitrc: ${message.replaceAll('\n', ' ')}`).toString('latin1');
    this.logs.append(service, 'stderr', this.clock.wall(), [line]);
  }

  warn(run: RunId, message: string): void {
    this.log(run.service, message);
    this.notes.update(run, { warning: message });
  }

  progressed(service: string, text: string): void {
    this.waiting.get(service)?.(text);
  }

  released(service: string, isRequested: boolean): void {
    this.processes.delete(service);
    if (isRequested) this.unrecordedStops.add(service);
    else void this.batch.flushed().then(() => stopUnneededAfter(this.root, this.store, service));
    this.workEnded();
  }

  restartDependents(service: string, env?: Environment): void {
    void this.batch.flushed().then(() => runInBackground(this.root, ['restart-dependents', service], env));
  }

  private async start(service: string, token: string): Promise<void> {
    const present = this.processes.get(service);
    if (present?.token === token) return present.supervisedProcess.started;
    const run = { service, token };
    if (present && this.files.has(run)) await present.supervisedProcess.stop();
    const supervision = this.files.load(run);
    if (!supervision) throw new UserError('its start was cancelled');
    if (!this.launchers.isAvailable(supervision.inherits.launcher)) throw new NoLauncherError('its launcher has gone');
    const { supervisedProcess, control } = this.register(supervision, {});
    try {
      if (!hasRoomForDescriptors(DESCRIPTORS_TO_LAUNCH)) throw new UserError(describeShortage());
      control.prepare();
    } catch (error) {
      control.stopped();
      throw error;
    }
    return supervisedProcess.start();
  }

  /** Removes the file of a run that is on record, and whose start has not reached us. */
  private cancelStart(service: string): void {
    const token = this.store.get(service).daemons.find(isSupervised)?.run;
    if (token !== undefined && token !== this.processes.get(service)?.token) this.files.remove({ service, token });
  }

  private register(
    supervision: Supervision,
    pipes: Record<number, string>,
    { respawnTimes, job }: Partial<SupervisedDaemon> = {},
  ): { supervisedProcess: SupervisedProcess | ScheduledJob; control: DaemonControl } {
    const { service, token, respawn, health, readyWhenHealthy, readyTimeoutMs } = supervision;
    const { schedule, onDemand, respawnOn } = supervision.activation ?? {};
    const timing = health && { intervalMs: health.intervalMs, delayMs: health.delayMs, failures: health.failures };
    const control = new DaemonControl(this, { service, token }, supervision, pipes);
    const supervisedProcess = schedule
      ? new ScheduledJob(control, timetableOf(schedule, this.clock, setSystemAlarm, supervision.launch.env.TZ), job)
      : new SupervisedProcess(
          control,
          { respawn, health: timing, readyWhenHealthy, readyTimeoutMs, onDemand, respawnOn },
          respawnTimes,
        );
    this.processes.set(service, { supervisedProcess, token });
    return { supervisedProcess, control };
  }

  /** Serves the unsupervised daemons' notify sockets. Once every service is taken over, closes what none has claimed. */
  private resumeDescriptors(): void {
    try {
      this.sockets.resume();
      for (const service of this.notes.services()) this.unsupervisedSockets.resume(service);
      if (this.unresumed.size === 0) {
        this.sockets.release((service) => !this.processes.has(service));
        return this.holder.dropUnclaimed();
      }
    } catch (error) {
      if (!isPassing(error)) throw error;
    }
    this.clock.after(RESUME_AGAIN_MS, () => {
      this.resumeDescriptors();
      this.workEnded();
    });
  }

  /** One daemon's pidfile on a failed disk must not keep the others from being supervised. */
  private resumeWhenAble(run: RunId, pipes: Record<number, string>): boolean {
    const { service } = run;
    try {
      const isOurs = this.resumeOne(run, pipes);
      this.unresumed.delete(service);
      return isOurs;
    } catch (error) {
      if (codeOf(error) === undefined || this.processes.has(service)) throw error;
      if (!this.unresumed.has(service)) this.warn(run, `${messageOf(error)}; it is supervised again once that passes`);
      this.unresumed.add(service);
      this.clock.after(RESUME_AGAIN_MS, () => {
        if (this.processes.has(service)) this.unresumed.delete(service);
        else this.resumeWhenAble(run, pipes);
        this.workEnded();
      });
      return true;
    }
  }

  /** False when it is not, or not yet, ours to supervise. */
  private resumeOne(runId: RunId, pipes: Record<number, string>): boolean {
    const { service, token } = runId;
    const record = this.store.get(service);
    const daemon = supervisedDaemonOf(record.daemons);
    if (daemon?.run !== token) {
      this.files.remove(runId);
      return false;
    }
    const supervision = this.files.load(runId);
    if (!supervision) return false;
    if (supervision.notify || supervision.activation?.listen) this.sockets.resume();
    const { process: id, respawnTimes } = this.findRunning(supervision, daemon);
    // Its start has not been asked for yet, or will be asked for again.
    if (!id && !daemon.process && record.lock && (daemon.launching || !daemon.activation)) return false;
    if (!id && record.state === 'starting' && this.wasNotReady(supervision, daemon)) {
      // A respawn would hide the failure. The command sends its start again, and gets that attempt's real result.
      const killed = (pids: number[]) => this.record((daemons) => daemons.killsOf(service)(pids));
      void stopRun(this.clock, ProcessSet.of(service, daemon), hurried(supervision.stop), { killed });
      Notifications.takeOver(this, runId)?.close();
      return false;
    }

    const { supervisedProcess, control } = this.register(supervision, pipes, { ...daemon, respawnTimes });
    const run = control.adopt(id && this.adopt(id));
    const gone = { last: daemon.process, exit: daemon.process && this.missedExits?.get(daemon.process.pid) };
    supervisedProcess.resume(run ?? gone, record.state === 'starting');
    if (record.state === 'stopping' && record.lock && isAlive(record.lock.holder) && !id) void supervisedProcess.stop();
    return true;
  }

  private wasNotReady(
    { service, token, readyWhenHealthy, activation }: Supervision,
    { healthy, respawns }: SupervisedDaemon,
  ): boolean {
    if (respawns || activation?.onDemand || activation?.schedule) return false;
    return Boolean(this.notes.of({ service, token }).notify?.awaited) || (Boolean(readyWhenHealthy) && !healthy);
  }

  /** The last supervisor may have died between a launch and its record. */
  private findRunning(
    { service, token, pidfile, respawn, notify }: Supervision,
    daemon: SupervisedDaemon,
  ): Pick<SupervisedDaemon, 'process' | 'respawnTimes'> {
    if (daemon.process && isAlive(daemon.process)) return daemon;
    const found = processOfPidfile(service, {
      ...daemon,
      selector: this.root.selector,
      process: undefined,
      pidfile: pidfile ?? this.files.pidfileOf({ service, token }),
    });
    // Only MAINPID= names a process that leads no session.
    if (!found || (found.session !== found.pid && !notify)) return { respawnTimes: daemon.respawnTimes };
    const earlier = daemon.respawnTimes ?? [];
    const decision = daemon.process && judgeExit({ ...respawn, max: 0 }, earlier, this.clock.now());
    const times = decision && 'times' in decision ? decision.times : earlier;
    this.record((daemons) => daemons.supervisorLaunched(service, idOf(found), times, daemon.process !== undefined));
    return { process: idOf(found), respawnTimes: times };
  }
}
