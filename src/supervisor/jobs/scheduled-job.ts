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
import type { DaemonControl } from '../respawn/daemon-control';
import { describeEnding, endingOf, type Ending, type Run } from '../respawn/ending';
import { Supervised } from '../respawn/supervised';
import type { NextRun, Timetable } from './timetable';

export class ScheduledJob extends Supervised {
  constructor(
    control: DaemonControl,
    private readonly timetable: Timetable,
    private state: JobState = {},
  ) {
    super(control);
  }

  start(): Promise<void> {
    this.wait(this.timetable.next(this.state));
    return this.started;
  }

  resume(run: Run | undefined): void {
    if (run) this.watch(run);
    else if (this.state.runningSince === undefined) this.runIfDue();
    else this.ended({ kind: 'unsupervised' });
  }

  private save(changes: JobState, finished?: JobRun): void {
    this.state = { ...this.state, ...changes };
    this.control.jobChanged(this.state, finished);
  }

  private wait(next: NextRun, finished?: JobRun): void {
    this.save({ ...next, ...(finished && { runningSince: undefined, lastRun: finished }) }, finished);
    if (!this.isStopping) this.cancelTimer = this.timetable.wait(this.state, () => this.runIfDue());
  }

  private runIfDue(): void {
    const { control, timetable } = this;
    // In this order, or a time that comes between the two questions would be skipped.
    const next = timetable.next(this.state);
    if (!timetable.isDue(this.state) || control.reports.isBeingStopped()) return this.wait(next);
    // Stored before the launch, so that a supervisor which is killed now does not make the same run twice.
    this.save({ ...timetable.next(this.state), runningSince: control.clock.wall() });
    this.busy = control.launch([], false).then(
      (run) => this.watch(run),
      (error: unknown) => this.ended({ kind: 'not launched', error: messageOf(error) }),
    );
  }

  protected watch(run: Run): void {
    this.run = run;
    void run.ended.then((exit) => this.isCurrent(run) && this.ended(endingOf(run, exit), run.id));
  }

  private ended(ending: Ending, id?: ProcessId): void {
    const ended = this.control.clock.wall();
    const result = ending.kind === 'not launched' ? `could not be launched (${ending.error})` : describeEnding(ending);
    const finished = { began: this.state.runningSince ?? ended, ended, exit: ending.exit, result };
    void this.clear(id, () => this.wait(this.timetable.next(this.state), finished));
  }
}
