/**
 * A service whose program runs at set times.
 *
 *     waiting ──► running ──► clearing ──► waiting ...
 *
 * No timer is set outside `waiting`, so two runs never overlap. However a run ends, the schedule goes on until a stop.
 */
import type { JobRun, JobState } from '../../model/activation';
import { messageOf } from '../../model/errors';
import type { ProcessId } from '../../model/launch';
import type { HowToStop } from '../../model/stop';
import { throwIfLeft } from '../../process/stopping';
import type { Cancel } from '../../system/clock';
import { describeEnding, endingOf, type Ending, type Gone } from '../respawn/ending';
import type { ProcessControl, Run } from '../respawn/supervised-process';
import type { NextRun, Timetable } from './timetable';

export interface JobControl extends Pick<
  ProcessControl,
  'clock' | 'launch' | 'end' | 'endRemains' | 'clearAfter' | 'isBeingStopped' | 'stopped'
> {
  /** `finished` is the run that has just ended. */
  jobChanged(state: JobState, finished?: JobRun): void;
}

export class ScheduledJob {
  readonly started = Promise.resolve();
  private run?: Run;
  /** While clearing: the main process that has exited. */
  private exited?: ProcessId;
  private busy: Promise<unknown> = Promise.resolve();
  private cancelTimer?: Cancel;
  private stopping?: Promise<void>;

  constructor(
    private readonly control: JobControl,
    private readonly timetable: Timetable,
    private state: JobState = {},
  ) {}

  get process(): ProcessId | undefined {
    return this.run?.id;
  }

  start(): Promise<void> {
    this.wait(this.timetable.next(this.state));
    return this.started;
  }

  /** From an earlier supervisor: a run that is under way, or else the last process that is known. */
  resume(found: Run | Gone): void {
    if ('id' in found) this.watch(found);
    else if (this.state.runningSince === undefined) this.runIfDue();
    else this.ended(endingOf(found), found.last);
  }

  /** Ends a run that is under way. Rejects when that outlives the definition, and the job then goes on. */
  async stop(how?: HowToStop): Promise<void> {
    const { stopping } = this;
    const id = this.run?.id ?? this.exited;
    if (stopping && id) throwIfLeft(await this.control.end(id, how));
    return stopping ?? (this.stopping = this.carryOutStop(how));
  }

  private async carryOutStop(how?: HowToStop): Promise<void> {
    const { control } = this;
    this.cancelTimer?.();
    if (this.exited) this.giveUpIfLeft(await control.end(this.exited, how));
    await this.busy;
    if (this.run) {
      this.giveUpIfLeft(await control.end(this.run.id, how));
      await control.clearAfter();
    }
    control.stopped();
  }

  private giveUpIfLeft(left: ProcessId[]): void {
    if (left.length === 0) return;
    this.stopping = undefined;
    if (this.run) this.watch(this.run);
    throwIfLeft(left);
  }

  private async clear(id: ProcessId): Promise<void> {
    this.exited = id;
    await this.control.endRemains(id);
    this.exited = undefined;
    await this.control.clearAfter();
  }

  private save(changes: JobState, finished?: JobRun): void {
    this.state = { ...this.state, ...changes };
    this.control.jobChanged(this.state, finished);
  }

  private wait(next: NextRun, finished?: JobRun): void {
    this.save({ ...next, ...(finished && { runningSince: undefined, lastRun: finished }) }, finished);
    if (!this.stopping) this.cancelTimer = this.timetable.wait(this.state, () => this.runIfDue());
  }

  private runIfDue(): void {
    const { control, timetable } = this;
    // In this order, or a time that comes between the two questions would be skipped.
    const next = timetable.next(this.state);
    if (!timetable.isDue(this.state) || control.isBeingStopped()) return this.wait(next);
    // Stored before the launch, so that a supervisor which is killed now does not make the same run twice.
    this.save({ ...timetable.next(this.state), runningSince: control.clock.wall() });
    this.busy = control.launch([], false).then(
      (run) => this.watch(run),
      (error: unknown) => this.ended({ kind: 'not launched', error: messageOf(error) }),
    );
  }

  private watch(run: Run): void {
    this.run = run;
    void run.ended.then((exit) => this.run === run && !this.stopping && this.ended({ kind: 'exited', exit }, run.id));
  }

  private ended(ending: Ending, id?: ProcessId): void {
    const ended = this.control.clock.wall();
    const result = ending.kind === 'not launched' ? `could not be launched (${ending.error})` : describeEnding(ending);
    const finished = { began: this.state.runningSince ?? ended, ended, exit: ending.exit, result };
    this.run = undefined;
    this.busy = (id ? this.clear(id) : Promise.resolve()).then(() =>
      this.wait(this.timetable.next(this.state), finished),
    );
  }
}
