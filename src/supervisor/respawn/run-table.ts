/** The runs that a supervisor has. Each is known by its service and its token, so a service can have more than one. */
import { stopUnneededAfter } from '../../control/follow-up';
import { NoLauncherError } from '../../control/protocol';
import { UserError } from '../../model/errors';
import { isSupervised, supervisedDaemonOf, type SupervisedDaemon } from '../../model/state';
import type { HowToStop } from '../../model/stop';
import type { RunId, Supervision } from '../../model/supervision';
import { setSystemAlarm } from '../../system/alarm';
import type { Cancel } from '../../system/clock';
import { hasRoomForDescriptors } from '../../system/limits';
import { signalProcess } from '../../system/process-handle';
import type { SupervisorContext } from '../context';
import { ScheduledJob } from '../jobs/scheduled-job';
import { timetableOf } from '../jobs/timetable';
import { describeShortage } from '../output/capture';
import { DaemonControl } from './daemon-control';
import type { Supervised } from './supervised';
import { SupervisedProcess } from './supervised-process';

/** A daemon keeps three. The rest are for its launch, and for the launches that are under way beside it. */
const DESCRIPTORS_TO_LAUNCH = 12;
/** How long a command that stays connected has to record a stop. */
const RECORDING_MS = 1000;

export interface Entry {
  supervised: Supervised;
  control: DaemonControl;
}

export class RunTable {
  /** An earlier supervisor's runs that could not be taken over yet. */
  readonly awaited = new Set<RunId>();
  /** By service, oldest first. */
  private readonly entries = new Map<string, Entry[]>();
  /** The services whose stop may not be on record. */
  private readonly stopped = new Set<string>();
  private cancelRecording?: Cancel;

  constructor(private readonly context: SupervisorContext) {}

  get isIdle(): boolean {
    return this.entries.size + this.awaited.size === 0;
  }

  of(service: string): Entry[] {
    return this.entries.get(service) ?? [];
  }

  find({ service, token }: RunId): Entry | undefined {
    return this.of(service).find(({ control }) => control.runId.token === token);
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

  async stop(service: string, how: HowToStop): Promise<void> {
    const token = this.context.store.get(service).daemons.find(isSupervised)?.run;
    // A run that is on record, and whose start has not reached us, is cancelled by the loss of its file.
    if (token !== undefined && !this.find({ service, token })) this.context.files.remove({ service, token });
    await this.stopAll(service, how);
  }

  signal(service: string, signal: number): void {
    const id = this.of(service)[0]?.supervised.process;
    if (!id || !signalProcess(id, signal)) throw new UserError(`${service} has no process just now`);
  }

  add(supervision: Supervision, pipes: Record<number, string>, daemon?: SupervisedDaemon): Entry {
    const { clock } = this.context;
    const { service, respawn, health, readyWhenHealthy, readyTimeoutMs } = supervision;
    const { schedule, onDemand, respawnOn } = supervision.activation ?? {};
    const timing = health && {
      intervalMs: health.intervalMs,
      delayMs: health.delayMs,
      startPeriodMs: health.startPeriodMs,
      failures: health.failures,
    };
    const policy = { respawn, health: timing, readyWhenHealthy, readyTimeoutMs, onDemand, respawnOn };
    const control = new DaemonControl(this.context, supervision, pipes, (asked) => this.remove(control, asked));
    control.reports.healthy = daemon?.healthy;
    const supervised = schedule
      ? new ScheduledJob(control, timetableOf(schedule, clock, setSystemAlarm, supervision.launch.env.TZ), daemon?.job)
      : new SupervisedProcess(control, policy, daemon?.respawnTimes);
    const entry = { supervised, control };
    this.entries.set(service, [...this.of(service), entry]);
    return entry;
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

  private isUnrecorded(service: string): boolean {
    if (this.entries.has(service) || [...this.awaited].some((run) => run.service === service)) return false;
    const daemon = supervisedDaemonOf(this.context.store.get(service).daemons);
    // A daemon with neither a process nor an activation belongs to a new start, which has yet to reach us.
    return Boolean(daemon?.process ?? daemon?.activation);
  }

  private open(run: RunId): Entry {
    const supervision = this.context.files.load(run);
    if (!supervision) throw new UserError('its start was cancelled');
    if (!this.context.launchers.isAvailable(supervision.inherits.launcher))
      throw new NoLauncherError('its launcher has gone');
    const entry = this.add(supervision, {});
    try {
      if (!hasRoomForDescriptors(DESCRIPTORS_TO_LAUNCH)) throw new UserError(describeShortage());
      entry.control.prepare();
    } catch (error) {
      entry.control.stopped();
      throw error;
    }
    return entry;
  }

  private async stopAll(service: string, how?: HowToStop): Promise<void> {
    await Promise.all(this.of(service).map(({ supervised }) => supervised.stop(how)));
  }

  private remove(control: DaemonControl, isRequested: boolean): void {
    const { context } = this;
    const { service } = control.runId;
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
