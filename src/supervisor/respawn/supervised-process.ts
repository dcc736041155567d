/**
 * One supervised daemon.
 *
 *     launching ──► running ──► clearing ──► waiting ──► launching ...
 *                                  └──► over, when it has been respawned too often
 *
 * On demand, `waiting` lasts until a client comes, and it is the first phase. With `respawnOn: failure`, a clean exit
 * leads to `over`. `clearing` lasts until the rest of the run has ended. A stop leads from any phase to `over`,
 * and whatever was under way notices at its next step. This class only decides: `ProcessControl` acts on processes and
 * the store.
 */
import type { Activation } from '../../model/activation';
import { UserError, isPassing, messageOf } from '../../model/errors';
import type { Exit, ProcessId } from '../../model/launch';
import type { HowToStop } from '../../model/stop';
import type { HealthPolicy, RespawnPolicy } from '../../model/supervision';
import { throwIfLeft } from '../../process/stopping';
import { RETRY_MS, TIMED_OUT, within, type Cancel, type Clock } from '../../system/clock';
import { describeEnding, endingOf, type Ending, type Gone, type HealthProblem } from './ending';
import { judgeExit } from './respawn';

/** One process of the daemon, from its launch to its exit. */
export interface Run {
  id: ProcessId;
  /** Resolves with nothing when the status could not be seen. */
  ended: Promise<Exit | undefined>;
  /** Rejects if it ends first. */
  ready: Promise<void>;
  /** Resolves if its own watchdog finds it unhealthy. */
  unresponsive?: Promise<HealthProblem>;
}

export interface ProcessControl {
  clock: Clock;
  launch(respawnTimes: number[], isRespawn: boolean): Promise<Run>;
  /** Ends the run of this process, by default as its launch defined. Returns the members that outlive that. */
  end(id: ProcessId, how?: HowToStop): Promise<ProcessId[]>;
  /** `why` is for the history. */
  kill(id: ProcessId, why: string): Promise<void>;
  /** After the main process has exited: asks the other members to end, and resolves when none is left. */
  endRemains(id: ProcessId): Promise<void>;
  /** Tidies up after a run that has ended. */
  clearAfter(): Promise<void>;
  /** Resolves with what is wrong, if anything is. */
  check(): Promise<HealthProblem | undefined>;
  runUnhealthy(): Promise<void>;
  /** A stop has begun, though it has not come to the daemon yet. */
  isBeingStopped(): boolean;
  exited(ending: Ending): void;
  healthChecked(problem: HealthProblem | undefined): void;
  /** It has failed its health check for a while since its launch, and that is being waited for. */
  notHealthyYet(problem: HealthProblem): void;
  checkDidNotCount(problem: HealthProblem): void;
  /** A passing error holds its supervision up. */
  hindered(error: unknown): void;
  recovered(): void;
  /** `limit` says how often it was respawned. */
  gaveUp(ending: Ending, limit: string): void;
  stopped(): void;
  /** Calls `arrived` once, when a client is waiting on one of its sockets. */
  awaitClient(arrived: () => void): Cancel;
  /** It has exited cleanly, and the service is to be stopped. False, with nothing done, while a start or stop runs. */
  finished(): boolean;
}

export interface SupervisionPolicy {
  respawn: RespawnPolicy;
  health?: Pick<HealthPolicy, 'intervalMs' | 'delayMs' | 'failures'>;
  readyWhenHealthy?: boolean;
  /** For a respawn; the first launch is timed by whoever asked for it. 0 is no limit. */
  readyTimeoutMs?: number;
  onDemand?: boolean;
  respawnOn?: Activation['respawnOn'];
}

const FIRST_PAUSE_MS = 25;
/** The default limit for a daemon with a health check. Without one, a respawn that hangs would never be checked. */
const READY_TIMEOUT_MS = 60_000;
/** Most daemons fail their first checks, so nothing is reported for this long. */
const QUIET_WAIT_MS = 1000;
const STOP_PAUSE_MS = 200;

export class SupervisedProcess {
  /** The first launch, for whoever asked for it. */
  started: Promise<void> = Promise.resolve();
  private run?: Run;
  /** While clearing: the main process that has exited. */
  private exited?: ProcessId;
  private busy: Promise<unknown> = Promise.resolve();
  private cancelTimer?: Cancel;
  private stopping?: Promise<void>;
  private isOver = false;
  /** The process that is being replaced, and why. */
  private replacing?: { run: Run; problem?: HealthProblem };

  constructor(
    private readonly control: ProcessControl,
    private readonly policy: SupervisionPolicy,
    private respawnTimes: number[] = [],
  ) {}

  get process(): ProcessId | undefined {
    return this.run?.id;
  }

  /** A daemon that cannot be executed, or ends before it is ready, is not respawned: the start has failed. */
  start(): Promise<void> {
    if (!this.policy.onDemand) return this.awaitFirst(this.launch(false));
    this.launchWhenDue(false);
    return this.started;
  }

  /** From an earlier supervisor: a daemon that runs, or else one that died meanwhile. */
  resume(found: Run | Gone, isStarting = false): void {
    if (!('id' in found))
      return this.policy.onDemand && !found.last ? this.launchWhenDue(false) : this.ended(endingOf(found), found.last);
    this.run = found;
    if (isStarting) return void this.awaitFirst(Promise.resolve(found)).catch(() => {});
    this.watch(found);
  }

  /** Rejects when the run outlives the definition. It is then supervised still. */
  async stop(how?: HowToStop): Promise<void> {
    const { stopping } = this;
    const id = this.run?.id ?? this.exited;
    // The stop that is under way may be one that waits for ever.
    if (stopping && id) throwIfLeft(await this.control.end(id, how));
    return stopping ?? (this.stopping = this.carryOutStop(how));
  }

  private awaitFirst(launching: Promise<Run>): Promise<void> {
    return (this.started = launching
      .then((run) => this.untilReady(run).then(() => this.watch(run)))
      .catch(async (error: unknown) => {
        if (!this.stopping) await this.stop('hurried').catch(() => {});
        throw error;
      }));
  }

  private async carryOutStop(how?: HowToStop): Promise<void> {
    const { control } = this;
    this.cancelTimer?.();
    // Clearing may wait for ever, so this stop's definition applies to the rest of that run.
    if (this.exited) this.giveUpIfLeft(await control.end(this.exited, how));
    await this.busy;
    if (this.isOver) return;
    if (this.run) {
      this.giveUpIfLeft(await control.end(this.run.id, how));
      await control.clearAfter();
    }
    this.finish();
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

  private finish(): void {
    this.isOver = true;
    this.run = undefined;
  }

  private launch(isRespawn: boolean): Promise<Run> {
    const launching = this.control.launch(this.respawnTimes, isRespawn).then((run) => (this.run = run));
    this.busy = launching.catch(() => {});
    return launching;
  }

  private async untilReady(run: Run): Promise<void> {
    await run.ready;
    if (this.policy.readyWhenHealthy) await this.untilHealthy(run);
  }

  private isCurrent(run: Run): boolean {
    return this.run === run && !this.stopping;
  }

  /** Looks often at first, whatever the interval, since dependents are waiting. */
  private async untilHealthy(run: Run): Promise<void> {
    let ending: Ending | undefined;
    void run.ended.then((exit) => (ending = { kind: 'exited', exit }));
    const longest = Math.min(this.policy.health?.intervalMs || Infinity, 1000);
    const { control } = this;
    const began = control.clock.now();
    for (let pause = Math.min(FIRST_PAUSE_MS, longest); ; pause = Math.min(pause * 2, longest)) {
      const problem = await control.check();
      if (!problem && !ending) return control.healthChecked(undefined);
      if (problem && !ending) {
        if (control.clock.now() - began >= QUIET_WAIT_MS && this.isCurrent(run)) control.notHealthyYet(problem);
        await within(control.clock, pause, run.ended);
      }
      if (ending) throw new UserError(`it ${describeEnding(ending)} before its health check passed`);
    }
  }

  private watch(run: Run): void {
    void run.unresponsive?.then((problem) => (this.isCurrent(run) ? this.replace(run, problem) : undefined));
    void run.ended.then((exit) => {
      const problem = this.replacing?.run === run && this.replacing.problem;
      if (this.isCurrent(run))
        this.ended(problem ? { kind: 'unhealthy', exit, problem } : { kind: 'exited', exit }, run.id);
    });
    this.scheduleCheck(
      this.policy.readyWhenHealthy ? this.policy.health?.intervalMs : this.policy.health?.delayMs,
      run,
    );
  }

  private ended(ending: Ending, id?: ProcessId): void {
    const { control } = this;
    this.cancelTimer?.();
    const isClean = ending.exit?.status === 0 && this.replacing?.run.id !== id;
    this.run = undefined;
    control.exited(ending);
    const decision = judgeExit(this.policy.respawn, this.respawnTimes, control.clock.now());
    this.busy = (id ? this.clear(id) : Promise.resolve()).then(() => {
      if (this.stopping) return;
      if (isClean && this.policy.respawnOn === 'failure') return this.finishCleanly();
      if (isClean && this.policy.onDemand) return this.launchWhenDue(false);
      if ('giveUp' in decision) {
        this.finish();
        return control.gaveUp(ending, decision.giveUp);
      }
      this.respawnTimes = decision.times;
      this.cancelTimer = control.clock.after(decision.delayMs, () => this.launchWhenDue(true));
    });
  }

  private finishCleanly(): void {
    if (this.control.finished()) this.finish();
    else this.cancelTimer = this.control.clock.after(FIRST_PAUSE_MS, () => this.finishCleanly());
  }

  private launchWhenDue(isRespawn: boolean): void {
    if (this.policy.onDemand) this.cancelTimer = this.control.awaitClient(() => void this.respawn(isRespawn));
    else void this.respawn(isRespawn);
  }

  /** A launch for a client counts as a respawn only after a failure. */
  private async respawn(isRespawn: boolean): Promise<void> {
    const { control, policy } = this;
    // A stop program or stop_pre may have asked it to exit. Should that stop fail, it is respawned after all.
    if (control.isBeingStopped())
      return void (this.cancelTimer = control.clock.after(STOP_PAUSE_MS, () => this.launchWhenDue(isRespawn)));
    const limit = policy.readyTimeoutMs ?? (policy.health && Math.max(READY_TIMEOUT_MS, policy.health.delayMs));
    try {
      const run = await this.launch(isRespawn);
      const isLate = (await within(control.clock, limit || Infinity, this.untilReady(run))) === TIMED_OUT;
      if (this.stopping) return;
      this.watch(run);
      if (isLate)
        await this.replace(
          run,
          policy.health && { summary: `did not get as far as passing in ${Number(limit) / 1000} s` },
        );
      else if (isRespawn) control.recovered();
    } catch (error) {
      const { run } = this;
      // The daemon is not to blame, so this does not count towards giving up on it.
      if (!run && !this.stopping && isPassing(error)) {
        control.hindered(error);
        this.cancelTimer = control.clock.after(RETRY_MS, () => this.launchWhenDue(isRespawn));
        return;
      }
      if (run && !this.stopping) await control.end(run.id, 'hurried');
      const ending: Ending = run
        ? { kind: 'exited', exit: await run.ended }
        : { kind: 'not launched', error: messageOf(error) };
      if (this.run === run && !this.stopping) this.ended(ending, run?.id);
    }
  }

  private scheduleCheck(milliseconds: number | undefined, run: Run, failures = 0): void {
    if (milliseconds === undefined || (milliseconds === 0 && this.policy.health?.intervalMs === 0) || this.stopping)
      return;
    this.cancelTimer?.();
    this.cancelTimer = this.control.clock.after(milliseconds, () => void this.check(run, failures));
  }

  private async check(run: Run, earlierFailures: number): Promise<void> {
    const { intervalMs = 0, failures = 1 } = this.policy.health ?? {};
    const problem = await this.control.check();
    if (!this.isCurrent(run)) return;
    if (problem?.inconclusive) {
      this.control.checkDidNotCount(problem);
      return this.scheduleCheck(intervalMs, run, earlierFailures);
    }
    if (problem === undefined) this.control.healthChecked(undefined);
    if (problem === undefined || earlierFailures + 1 < failures)
      return this.scheduleCheck(intervalMs, run, problem === undefined ? 0 : earlierFailures + 1);
    // A daemon that is on its way down is not unhealthy.
    if (this.control.isBeingStopped()) return this.scheduleCheck(intervalMs, run);
    await this.replace(run, problem);
  }

  /** Its end is then seen like any other, and it is respawned. */
  private async replace(run: Run, problem?: HealthProblem): Promise<void> {
    const { control } = this;
    if (this.replacing?.run === run) return;
    this.cancelTimer?.();
    this.replacing = { run, problem };
    if (problem) control.healthChecked(problem);
    await control.runUnhealthy();
    if (!this.isCurrent(run) || (await control.end(run.id, 'hurried')).length === 0) return;
    await control.kill(
      run.id,
      problem ? 'after a failed health check' : 'as it was not ready within its start timeout',
    );
  }
}
