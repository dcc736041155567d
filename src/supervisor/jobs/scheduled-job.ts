/**
 * A service whose program runs at set times, or when a command asks.
 *
 *     waiting ──► owing a run ──► running ──► clearing ──► waiting ...
 *
 * A time that has come makes the job owe a run, and it owes it until that run is launched: through its random delay, its
 * turn, a shortage and a restart. A run that a stop cuts short is owed again. Nothing is launched before the last run has
 * been cleared, so two never overlap. However a run ends, the schedule goes on until a stop.
 */
import type { Activation, JobRun, JobState, Schedule } from '../../model/activation';
import { UserError, isExpected, isPassing, messageOf } from '../../model/errors';
import { isClean, type ProcessId } from '../../model/launch';
import type { JobFiles, JobMemory } from '../../store/job-files';
import { RETRY_MS, type Cancel } from '../../system/clock';
import { LaunchGivenUp } from '../../system/spawn';
import type { DaemonControl } from '../respawn/daemon-control';
import { describeEnding, endingOf, notLaunched, type Ending, type Run } from '../respawn/ending';
import { Supervised } from '../respawn/supervised';
import type { JobRelations } from './run-relations';
import type { Timetable } from './timetable';
import type { Turns } from './turns';

export interface JobSetup extends Pick<Activation, 'runTimeoutMs' | 'randomDelayMs' | 'catchUp' | 'firstRunMs'> {
  relations?: JobRelations;
  schedule: Schedule;
  timetable: Timetable;
  turns: Turns;
  files: JobFiles;
}

/** A command's wish for a run now. */
interface Request {
  began: () => void;
  resolve: (run: JobRun) => void;
  reject: (error: Error) => void;
}

const CUT_BY_STOP = 'was cut short by a stop';

export class ScheduledJob extends Supervised {
  /** By id, oldest first. */
  private readonly requests = new Map<string, Request>();
  /** Why we have ended the run that is under way. It completes "it ...". */
  private cutShort?: string;
  /** Of the relations, for the run that is owed. `fault` is why they could not be met. */
  private preparation?: 'under way' | { fault?: string };
  private stopWatchingRelations?: Cancel;

  constructor(
    control: DaemonControl,
    private readonly setup: JobSetup,
    private state: JobState = {},
  ) {
    super(control);
  }

  start(): Promise<void> {
    const { clock } = this.control;
    const { schedule, catchUp, firstRunMs } = this.setup;
    const memory = this.recall();
    const { nextRun, owedAt, runningSince: began, lastRun } = memory ?? {};
    const monotonic = (wall: number): number => clock.now() + wall - clock.wall();
    this.state = { lastRun };
    if (firstRunMs !== undefined) this.state.dueAt = clock.now() + firstRunMs;
    if (memory?.isRestarting ?? catchUp) {
      if (nextRun !== undefined && memory?.schedule === schedule.text) {
        const { everyMs } = schedule;
        // The date may have been set back meanwhile.
        if (everyMs === undefined) this.state.nextRun = nextRun;
        else this.state.dueAt = Math.min(monotonic(nextRun), clock.now() + everyMs);
      }
      const owed = began ?? owedAt;
      if (owed !== undefined)
        this.state.owedAt = Math.min(monotonic(owed), clock.now() + (this.setup.randomDelayMs ?? 0));
    }
    if (began !== undefined) this.save({}, { began, ended: began, result: 'was cut short, as by a loss of power' });
    this.lookAtTime();
    return this.started;
  }

  resume(run: Run | undefined): void {
    if (run) this.watch(run);
    else if (this.state.runningSince === undefined) this.lookAtTime();
    else this.ended({ kind: 'unsupervised' });
  }

  /** Makes a run as soon as none is under way. Asked again with the same `id`, it makes no second one. */
  runNow(id: string, began: () => void): Promise<JobRun> {
    const { lastRun, request, runningSince } = this.state;
    if (lastRun?.request === id) return Promise.resolve(lastRun);
    return new Promise((resolve, reject) => {
      this.requests.set(id, { began, resolve, reject });
      if (request === id) began();
      else if (runningSince === undefined) this.wait();
    });
  }

  /** For Ctrl-C. The second one kills the run. */
  async withdraw(id: string): Promise<void> {
    const { processes } = this.control;
    if (this.state.request !== id) {
      this.requests.get(id)?.reject(new UserError('interrupted'));
      this.requests.delete(id);
      if (this.state.runningSince === undefined) this.wait();
      return;
    }
    const isSecond = this.cutShort !== undefined;
    this.cutShort ??= 'was interrupted';
    this.abandonLaunch();
    if (!this.run) await this.busy;
    const main = this.run?.id;
    if (main && isSecond) await processes.kill(main, 'after a second Ctrl-C');
    else if (main) await processes.end(main);
  }

  protected watch(run: Run): void {
    const { clock } = this.control;
    const { runTimeoutMs } = this.setup;
    this.run = run;
    void run.ended.then((exit) => this.isCurrent(run) && this.ended(endingOf(run, exit), run.id));
    this.stopWatchingRelations ??= this.setup.relations?.watch((why) => void this.cutOff(why));
    if (!runTimeoutMs || this.isStopping) return;
    const passedMs = Math.max(0, clock.wall() - (this.state.runningSince ?? clock.wall()));
    this.cancelTimer = clock.after(Math.max(1, runTimeoutMs - passedMs), () => void this.timeOut(run.id, runTimeoutMs));
  }

  protected override async afterStop(run: Run | undefined): Promise<void> {
    if (run) this.finishRun(endingOf(run, await run.ended), true);
    this.remember(this.control.reports.isBeingRestarted());
    for (const { reject } of this.requests.values()) reject(new UserError('it was stopped before that run began'));
  }

  private save(changes: JobState, finished?: JobRun): void {
    this.state = { ...this.state, ...changes, ...(finished && { lastRun: finished }) };
    this.control.jobChanged(this.state, finished);
    this.remember();
  }

  /** A failed disk must not keep a job from its schedule. */
  private recall(): JobMemory | undefined {
    const { runId, reports } = this.control;
    try {
      return this.setup.files.load(runId.service);
    } catch (error) {
      if (!isExpected(error)) throw error;
      return void reports.warn(`${messageOf(error)}; no missed run is made up`);
    }
  }

  private remember(isRestarting = false): void {
    const { clock, runId, reports } = this.control;
    const { dueAt, owedAt, runningSince, lastRun } = this.state;
    const wall = (time?: number) => (time === undefined ? undefined : Math.round(clock.wall() + time - clock.now()));
    const times = { nextRun: wall(dueAt) ?? this.state.nextRun, owedAt: wall(owedAt), runningSince };
    const memory = { schedule: this.setup.schedule.text, ...times, lastRun, isRestarting: isRestarting || undefined };
    if (!this.setup.files.save(runId.service, memory))
      reports.warn('its times cannot be saved, so a restart may lose a run');
  }

  private lookAtTime(): void {
    const { timetable, randomDelayMs = 0 } = this.setup;
    // In this order, or a time that comes between the two questions would be skipped.
    const next = timetable.next(this.state);
    const due = timetable.isDue(this.state) ? this.control.clock.now() + Math.random() * randomDelayMs : undefined;
    this.save({ ...next, owedAt: this.state.owedAt ?? due });
    this.wait();
  }

  private wait(): void {
    const { clock } = this.control;
    const { timetable, turns, relations } = this.setup;
    this.cancelTimer?.();
    if (this.isStopping) return;
    const untilOwed = this.requests.size > 0 ? 0 : (this.state.owedAt ?? Infinity) - clock.now();
    if (this.preparation === 'under way') return;
    if (untilOwed > 0) this.preparation = undefined;
    if (untilOwed <= 0 && relations && !this.preparation) void this.prepare(relations);
    else if (untilOwed <= 0) this.cancelTimer = turns.take(() => this.launch());
    else if (untilOwed < Infinity) this.cancelTimer = clock.after(Math.ceil(untilOwed), () => this.wait());
    else this.cancelTimer = timetable.wait(this.state, () => this.lookAtTime());
  }

  /** The run is still owed meanwhile, so a stop need not wait for this, and a new supervisor does it again. */
  private async prepare(relations: JobRelations): Promise<void> {
    if (this.control.reports.isBeingStopped()) return this.waitAgainSoon();
    this.preparation = 'under way';
    this.preparation = { fault: await relations.meet() };
    this.wait();
  }

  private waitAgainSoon(): void {
    if (!this.isStopping) this.cancelTimer = this.control.clock.after(RETRY_MS, () => this.wait());
  }

  private async launch(): Promise<void> {
    const { clock, reports } = this.control;
    const fault = typeof this.preparation === 'object' ? this.preparation.fault : undefined;
    this.preparation = undefined;
    // Should that stop fail, the run is made after all.
    if (reports.isBeingStopped()) return this.waitAgainSoon();
    const { owedAt } = this.state;
    const [request] = this.requests.keys();
    const stillOwed = owedAt !== undefined && owedAt > clock.now() ? owedAt : undefined;
    // Stored before the launch, so that a supervisor which is killed now does not make the same run twice.
    this.save({ ...this.setup.timetable.next(this.state), runningSince: clock.wall(), owedAt: stillOwed, request });
    if (request !== undefined) this.requests.get(request)?.began();
    if (fault !== undefined) return this.ended({ kind: 'not launched', error: fault });
    const failed = (error: unknown): void => {
      const isStopped = this.isStopping && error instanceof LaunchGivenUp;
      if (!isStopped && !isPassing(error)) return this.ended(notLaunched(error));
      if (!isStopped) reports.hindered(error);
      this.save({ runningSince: undefined, request: undefined, owedAt });
      this.waitAgainSoon();
    };
    this.busy = this.launchRun([], false, this.setup.runTimeoutMs).then((run) => this.watch(run), failed);
    await this.busy;
  }

  /** `why` completes "since ...". */
  private async cutOff(why: string): Promise<void> {
    if (!this.run) return;
    this.cutShort ??= `was cut short, since ${why}`;
    await this.control.processes.end(this.run.id, 'hurried');
  }

  /** The limit also holds for what the run leaves behind. */
  private async timeOut(id: ProcessId, limitMs: number): Promise<void> {
    this.cutShort ??= `timed out after ${limitMs / 1000} s`;
    await this.endOrKill(id, 'as its run timeout had passed');
  }

  private ended(ending: Ending, id?: ProcessId): void {
    // A stop's own hook may have ended it.
    const isStopped = !isClean(ending.exit) && this.control.reports.isBeingStopped();
    const { cutShort: error } = this;
    const told: Ending = error ? { kind: 'failed', exit: ending.exit, error, result: 'timeout' } : ending;
    void this.clear(id, told, (hookFailure) => {
      const hasFailed = hookFailure !== undefined && isClean(ending.exit);
      this.finishRun(hasFailed ? { kind: 'failed', error: hookFailure, result: 'exit-code' } : ending, isStopped);
      this.wait();
    });
  }

  private finishRun(ending: Ending, isStopped: boolean): void {
    const { clock } = this.control;
    const { timetable, turns } = this.setup;
    const { runningSince: began = clock.wall(), request, owedAt } = this.state;
    const cutShort = this.cutShort ?? (isStopped ? CUT_BY_STOP : undefined);
    const own = ending.kind === 'not launched' ? `could not be launched (${ending.error})` : describeEnding(ending);
    // A program that exits with 0 at its stop signal has not done its work.
    const exit = cutShort !== undefined && isClean(ending.exit) ? undefined : ending.exit;
    const overran = timetable.isDue(this.state) || undefined;
    const isSkipped = ending.kind === 'not launched' && ending.result === 'exec-condition';
    const outcome = isSkipped
      ? { exit: { status: 0 }, result: `was skipped (${ending.error})` }
      : { exit, result: cutShort ?? own };
    const finished = { began, ended: clock.wall(), ...outcome, overran, request };
    const isOwedAgain = cutShort === CUT_BY_STOP && request === undefined;
    this.cutShort = undefined;
    this.stopWatchingRelations?.();
    this.stopWatchingRelations = undefined;
    const after = { runningSince: undefined, request: undefined, owedAt: isOwedAgain ? clock.now() : owedAt };
    this.save({ ...timetable.next(this.state), ...after }, finished);
    turns.lookIn(0);
    if (request === undefined) return;
    this.requests.get(request)?.resolve(finished);
    this.requests.delete(request);
  }
}
