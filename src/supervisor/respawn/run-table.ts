/** The runs that a supervisor has. Each is known by its service and its token, so a service can have more than one. */
import { stopUnneededAfter } from '../../control/follow-up';
import { AskAgain, type JobOutput } from '../../control/protocol';
import type { JobRun } from '../../model/activation';
import { UserError } from '../../model/errors';
import { supervisedDaemonOf, type SupervisedDaemon } from '../../model/state';
import type { HowToStop } from '../../model/stop';
import type { RunId, Supervision } from '../../model/supervision';
import { JobFiles } from '../../store/job-files';
import { setSystemAlarm } from '../../system/alarm';
import type { Cancel } from '../../system/clock';
import { freeDescriptors } from '../../system/limits';
import { signalProcess } from '../../system/process-handle';
import type { SupervisorContext } from '../context';
import { JobRelations } from '../jobs/run-relations';
import { ScheduledJob, type JobSetup } from '../jobs/scheduled-job';
import { timetableOf } from '../jobs/timetable';
import { Turns } from '../jobs/turns';
import type { ServiceTerminal } from '../output/service-terminal';
import { MemoryLimits } from '../watch/memory-limits';
import { DaemonControl, type Standing } from './daemon-control';
import type { Supervised } from './supervised';
import { SupervisedProcess, type SupervisionPolicy } from './supervised-process';

/** How long a command that stays connected has to record a stop. */
const RECORDING_MS = 1000;

export interface Entry {
  supervised: Supervised;
  control: DaemonControl;
}

/** It leaves out the launches, so that no environment stays in memory. */
function policyOf(supervision: Supervision): SupervisionPolicy {
  const { respawn, health, ready, readyWhenHealthy, readyTimeoutMs } = supervision;
  const { onDemand, respawnOn } = supervision.activation ?? {};
  const timing = health && {
    intervalMs: health.intervalMs,
    delayMs: health.delayMs,
    startPeriodMs: health.startPeriodMs,
    failures: health.failures,
  };
  return {
    respawn,
    health: timing,
    readyWhenHealthy,
    ready: ready && { afterMs: ready.afterMs },
    readyTimeoutMs,
    onDemand,
    respawnOn,
    startCheck: supervision.startCheck,
    failedStart: supervision.failedStart,
    watchdogSignal: supervision.notify?.watchdog?.signal,
  };
}

export class RunTable {
  /** An earlier supervisor's runs that could not be taken over yet. */
  readonly awaited = new Set<RunId>();
  /** By service, oldest first. */
  private readonly entries = new Map<string, Entry[]>();
  /** The services whose stop may not be on record. */
  private readonly stopped = new Set<string>();
  private cancelRecording?: Cancel;
  private readonly memoryLimits: MemoryLimits;
  private readonly forJobs: Pick<JobSetup, 'turns' | 'files'>;

  constructor(private readonly context: SupervisorContext) {
    this.memoryLimits = new MemoryLimits(context);
    this.forJobs = { turns: new Turns(context.clock, freeDescriptors), files: new JobFiles(context.root) };
  }

  get isIdle(): boolean {
    return this.entries.size + this.awaited.size === 0;
  }

  of(service: string): Entry[] {
    return this.entries.get(service) ?? [];
  }

  find({ service, token }: RunId): Entry | undefined {
    return this.of(service).find(({ control }) => control.runId.token === token);
  }

  serving(service: string): Entry | undefined {
    return this.of(service).find(({ control }) => control.standing === 'serving');
  }

  async start(run: RunId, progressed: (text: string) => void): Promise<void> {
    if (!this.find(run) && this.of(run.service).length > 0 && this.context.files.has(run))
      await this.stopAll(run.service);
    const present = this.find(run);
    const { supervised, control } = present ?? this.open(run);
    control.reports.progressed = progressed;
    await (present ? supervised.started : supervised.start()).finally(() => {
      if (control.reports.progressed === progressed) control.reports.progressed = undefined;
    });
  }

  /** Stops every run of the service. The token is that of the run on record, and is empty if there is none. */
  stop(recorded: RunId, how: HowToStop): Promise<void> {
    // A run that is on record, and whose start has not reached us, is cancelled by the loss of its file.
    if (recorded.token && !this.find(recorded)) this.context.files.remove(recorded);
    return this.stopAll(recorded.service, how);
  }

  signal(service: string, signal: number): void {
    const id = this.serving(service)?.supervised.process;
    if (!id || !signalProcess(id, signal)) throw new UserError(`${service} has no process just now`);
  }

  /** `printed` first hears, with no text, that the run begins. */
  async runJob(
    service: string,
    id: string,
    printed: (output: JobOutput) => void,
    isBehind: () => boolean,
  ): Promise<JobRun> {
    const { supervised, control } = this.serving(service) ?? {};
    if (!control || !(supervised instanceof ScheduledJob)) throw new UserError(`${service} is not a started job`);
    let stopListening: Cancel | undefined;
    const began = (): void => {
      printed({ stream: 'stdout', text: '' });
      stopListening ??= this.context.capture.listenToBytes(
        control.runId.token,
        (bytes, stream) => printed({ stream, text: bytes.toString('latin1') }),
        isBehind,
      );
    };
    return supervised.runNow(id, began).finally(() => stopListening?.());
  }

  async withdrawRun(service: string, id: string): Promise<void> {
    const supervised = this.serving(service)?.supervised;
    if (supervised instanceof ScheduledJob) await supervised.withdraw(id);
  }

  terminalOf(service: string): ServiceTerminal {
    const terminal = this.serving(service)?.control.output.terminal;
    if (terminal) return terminal;
    if (this.context.store.stateOf(service) === 'stopped') throw new UserError(`${service} is not running`);
    throw new UserError(`${service} has no terminal; give it 'tty: yes', and restart it`);
  }

  /** Adds a run that is about to be launched. */
  admit(supervision: Supervision, standing: Standing): Entry {
    if (!this.context.launchers.isAvailable(supervision.inherits.launcher)) throw new AskAgain('its launcher has gone');
    return this.add(supervision, standing, {});
  }

  add(supervision: Supervision, standing: Standing, pipes: Record<number, string>, daemon?: SupervisedDaemon): Entry {
    const { service } = supervision;
    const control: DaemonControl = new DaemonControl(this.context, supervision, pipes, standing, {
      others: () => this.of(service).flatMap((entry) => (entry.control === control ? [] : entry.control)),
      released: (isRequested) => this.remove(control, isRequested),
    });
    control.reports.healthy = daemon?.healthy;
    const supervised =
      this.jobOf(supervision, control, daemon) ??
      new SupervisedProcess(control, policyOf(supervision), daemon?.respawnTimes);
    const entry = { supervised, control };
    this.memoryLimits.add(supervision, supervised, control);
    this.entries.set(service, [...this.of(service), entry]);
    return entry;
  }

  /** Lets a run that was paused be launched again. */
  renew(entry: Entry, supervision: Supervision): SupervisedProcess {
    const supervised = new SupervisedProcess(entry.control, policyOf(supervision));
    entry.supervised = supervised;
    return supervised;
  }

  /** Stops a run for good, whatever a roll has made of it. */
  async dismiss({ supervised, control }: Entry, how?: HowToStop): Promise<void> {
    if (control.standing === 'paused') control.standing = 'retiring';
    await supervised.stop(how);
    control.stopped();
  }

  /**
   * The command that asked for a stop records it, so the supervisor need not write too. If that command gives up
   * or is killed, the record goes on naming a supervised daemon. This notes that the supervisor has let it go.
   */
  recordStops(services = [...this.stopped]): void {
    this.cancelRecording?.();
    this.cancelRecording = undefined;
    const unrecorded = services.filter((service) => this.isUnrecorded(service));
    this.stopped.clear();
    if (unrecorded.length === 0) return;
    // Checked again under the lock, since a new start may have replaced the daemon.
    this.context.record((daemons) => {
      for (const service of unrecorded) if (this.isUnrecorded(service)) daemons.supervisionEnded(service);
    });
  }

  private jobOf({ activation, launch }: Supervision, control: DaemonControl, daemon?: SupervisedDaemon) {
    const { schedule, runRelations } = activation ?? {};
    if (!schedule) return undefined;
    const timetable = timetableOf(schedule, this.context.clock, setSystemAlarm, launch.env.TZ);
    const relations = runRelations && new JobRelations(this.context, control.runId, runRelations);
    return new ScheduledJob(control, { ...activation, schedule, timetable, relations, ...this.forJobs }, daemon?.job);
  }

  private isUnrecorded(service: string): boolean {
    if (this.entries.has(service) || [...this.awaited].some((run) => run.service === service)) return false;
    const daemon = supervisedDaemonOf(this.context.store.get(service).daemons);
    // A daemon with neither a process nor an activation belongs to a new start, which has yet to reach us.
    return Boolean(daemon?.process ?? daemon?.activation);
  }

  private open(run: RunId): Entry {
    const supervision = this.context.files.load(run);
    if (!supervision) throw new UserError('its start was cancelled');
    const entry = this.admit(supervision, 'serving');
    try {
      entry.control.prepare();
    } catch (error) {
      entry.control.stopped();
      throw error;
    }
    return entry;
  }

  private async stopAll(service: string, how?: HowToStop): Promise<void> {
    await Promise.all(this.of(service).map((entry) => this.dismiss(entry, how)));
  }

  private remove(control: DaemonControl, isRequested: boolean): void {
    const { context } = this;
    const { service } = control.runId;
    this.memoryLimits.remove(control);
    const others = this.of(service).filter((entry) => entry.control !== control);
    if (others.length > 0) this.entries.set(service, others);
    else this.entries.delete(service);
    if (isRequested) {
      this.stopped.add(service);
      this.cancelRecording ??= context.clock.after(RECORDING_MS, () => this.recordStops());
    } else void context.flushed().then(() => stopUnneededAfter(context.root, context.store, service));
    context.workEnded();
  }
}
