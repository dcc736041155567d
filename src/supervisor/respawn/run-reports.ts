/** Tells what happens to one supervised run: in the record and the history, in its log and notes, and to its command. */
import { describeProblem, type HealthProblem } from '../../checks/probes';
import { messageOf } from '../../model/errors';
import type { ProcessId } from '../../model/launch';
import type { Lock } from '../../model/state';
import type { RunId } from '../../model/supervision';
import type { DaemonRecords } from '../../store/records/daemon-records';
import { persistently } from '../../system/clock';
import { bestEffort } from '../../system/files';
import { isAlive } from '../../system/processes';
import type { SupervisorContext } from '../context';
import { describeEnding, withoutOutput, type Ending } from './ending';

/** A lock's holder counts as alive until it is known to be dead. Whoever asks here asks again later. */
export const isHeld = (lock?: Lock): boolean => lock !== undefined && (bestEffort(() => isAlive(lock.holder)) ?? true);

export class RunReports {
  /** Tells the command that is waiting for the start. */
  progressed?: (text: string) => void;
  /** The last verdict on the present process. */
  healthy?: boolean;
  /** The short runs that it has taken over from before a restart. A roll records them at its switch. */
  shortRuns?: number[];
  /** What was last reported of a check that did not count, so that it is reported once. */
  private reported?: string;
  /** The passing error that was last logged, so that it is logged once a launch. */
  private hindrance?: string;
  private warning?: string;

  constructor(
    private readonly context: SupervisorContext,
    private readonly run: RunId,
    private readonly isRetiring: () => boolean,
  ) {}

  /** By the time that a queued change is made, the service may have another run. */
  record(change: (daemons: DaemonRecords, service: string) => void): void {
    this.context.record((daemons) => {
      if (daemons.has(this.run)) change(daemons, this.run.service);
    });
  }

  /** A stop has begun, though it may not have come to the daemon yet. */
  isBeingStopped(): boolean {
    const { lock } = this.context.store.get(this.run.service);
    return this.isRetiring() || (lock?.action === 'stop' && isHeld(lock));
  }

  /** The command that started it has not let go yet. */
  isBeingStarted(): boolean {
    const { lock } = this.context.store.get(this.run.service);
    return lock?.action === 'start' && isHeld(lock);
  }

  isInactive(): boolean {
    return this.context.store.stateOf(this.run.service) === 'inactive';
  }

  isBeingRestarted(): boolean {
    return this.isBeingStopped() && Boolean(this.context.store.get(this.run.service).lock?.isRestart);
  }

  /** Repeats `work` while a passing error holds it up, and logs that error. */
  persist<T>(work: () => T | Promise<T>): Promise<T> {
    return persistently(this.context.clock, work, (error) => this.hindered(error));
  }

  /** Logs a warning, unless it is the one that was logged last. */
  warn(text: string): void {
    if (text !== this.warning) this.context.warn(this.run, text);
    this.warning = text;
  }

  hindered(error: unknown): void {
    const text = `${messageOf(error)}; trying again`;
    if (text !== this.hindrance) this.context.log(this.run.service, text);
    this.hindrance = text;
  }

  followsShortRuns(shortRuns: number[]): void {
    this.shortRuns = shortRuns;
    this.record((daemons, service) => daemons.followsShortRuns(service, shortRuns));
  }

  launched(id: ProcessId, respawnTimes: number[], isRespawn: boolean): void {
    this.healthy = this.reported = this.hindrance = undefined;
    this.record((daemons, service) => daemons.supervisorLaunched(service, id, respawnTimes, isRespawn));
  }

  exited(ending: Ending, lastedMs: number, isClean: boolean): void {
    const [cause, summary] = [`it ${describeEnding(ending)}`, `it ${describeEnding(withoutOutput(ending))}`];
    const end = { cause, summary, exit: ending.exit, lastedMs, isClean };
    this.record((daemons, service) => daemons.supervisedExited(service, end));
  }

  /** Tells the command, which would otherwise ask for respawns. The run's own notes go with it. */
  startFailedForGood(): void {
    this.context.notes.update({ service: this.run.service }, { finalRun: this.run.token });
  }

  killsOf(why?: string): (pids: number[]) => void {
    return (pids) => this.context.record((daemons) => daemons.killsOf(this.run.service, why)(pids));
  }

  /** It has failed a check for a while since its launch, and that is being waited for. */
  notHealthyYet(problem: HealthProblem, check = 'health check'): void {
    const text = `waiting for its ${check}, which ${describeProblem(problem)}`;
    if (text === this.reported) return;
    this.reported = text;
    this.context.log(this.run.service, text);
    this.context.notes.update(this.run, { waiting: describeProblem(problem) });
    this.progressed?.(text);
  }

  checkDidNotCount(problem: HealthProblem): void {
    const text = `its health check ${describeProblem(problem)}; that is not held against it`;
    if (text !== this.reported) this.context.warn(this.run, text);
    this.reported = text;
  }

  waitEnded(): void {
    if (this.reported) this.context.notes.update(this.run, { waiting: undefined });
    this.reported = undefined;
  }

  healthChecked(problem: HealthProblem | undefined): void {
    this.waitEnded();
    if (this.healthy === true && problem === undefined) return;
    this.healthy = problem === undefined;
    this.record((daemons, service) => daemons.healthChecked(service, problem && describeProblem(problem)));
  }
}
