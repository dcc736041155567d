/**
 * One supervised daemon.
 *
 *     launching ──► running ──► clearing ──► waiting ──► launching ...
 *                                  └──► over, when it has been respawned too often
 *
 * On demand, `waiting` lasts until a client comes, and it is the first phase. With `respawnOn: failure`, a clean exit
 * leads to `over`, and with `never` any exit does. `clearing` lasts until the rest of the run has ended. A stop leads from any phase to `over`,
 * and whatever was under way notices at its next step. This class only decides: `DaemonControl` acts.
 */
import type { HealthProblem } from '../../checks/probes';
import { endsCleanly, type Activation } from '../../model/activation';
import { UserError, isPassing, messageOf } from '../../model/errors';
import { isClean, type ProcessId } from '../../model/launch';
import { isListed, resultOfFailure } from '../../model/run-result';
import type { HealthPolicy, Readiness, Supervision } from '../../model/supervision';
import { RETRY_MS, TIMED_OUT, sleep, within, withinExtended } from '../../system/clock';
import type { DaemonControl } from './daemon-control';
import { HookFailure, describeEnd, endingOf, notLaunched, type Ending, type Run } from './ending';
import { doneAfterAll, startedAfterAll } from './late-start';
import { judgeExit } from './respawn';
import { Supervised } from './supervised';

export interface SupervisionPolicy
  extends
    Pick<Supervision, 'respawn' | 'readyWhenHealthy' | 'readyTimeoutMs' | 'failedStart' | 'startCheck'>,
    Pick<Activation, 'onDemand' | 'respawnOn'> {
  health?: Pick<HealthPolicy, 'intervalMs' | 'delayMs' | 'startPeriodMs' | 'failures'>;
  /** Set when it has a `ready` key. */
  ready?: Pick<Readiness, 'afterMs'>;
  /** Ends a run that its watchdog has failed, in place of the stop signal. */
  watchdogSignal?: number;
}

const FIRST_PAUSE_MS = 25;
/** The default limit for a daemon with a health check. Without one, a respawn that hangs would never be checked. */
const READY_TIMEOUT_MS = 60_000;
const STOP_PAUSE_MS = 200;
/** How long a roll's new run must survive, if no check tells when it is ready. */
const TRIAL_MS = 1000;

export class SupervisedProcess extends Supervised {
  /** The process that is being replaced, and why. */
  private replacing?: { run: Run; problem?: HealthProblem };
  /** When the present run was launched, or else taken over. */
  private launchedAt = this.control.clock.now();
  /** How long each of the last runs lasted, for the limit. */
  private lives: number[] = [];

  constructor(
    control: DaemonControl,
    private readonly policy: SupervisionPolicy,
    private respawnTimes: number[] = [],
  ) {
    super(control);
  }

  /** A daemon that cannot be executed, or ends before it is ready, is not respawned: the start has failed. */
  start(): Promise<void> {
    const { failedStart, onDemand } = this.policy;
    if (failedStart !== undefined) this.ended({ kind: 'failed', error: failedStart, result: 'exit-code' });
    else if (onDemand) this.launchWhenDue(false);
    else return this.awaitFirst(this.launchFirst());
    return this.started;
  }

  /** As `start`, for a run that is to take another's place. It is launched at once, and must show that it works. */
  tryOut(): Promise<void> {
    const { readyTimeoutMs, health, ready } = this.policy;
    // It takes clients meanwhile, and a watch's roll has nobody to press Ctrl-C. The command times a limit of its own.
    const waitMs = Math.max(health?.delayMs ?? 0, ready?.afterMs ?? 0);
    const limit = readyTimeoutMs === undefined ? READY_TIMEOUT_MS + waitMs : Infinity;
    const proving = this.launchFirst().then((run) => this.untilProven(run));
    const inTime = within(this.control.clock, limit, proving).then((run) => {
      if (run === TIMED_OUT)
        throw new UserError(`it was not ready in ${limit / 1000} s; set a start timeout to allow more`);
      return run;
    });
    return this.awaitFirst(inTime);
  }

  /** For a run that a roll has paused in vain. If this launch fails, it is respawned. */
  async launchAgain(): Promise<void> {
    this.launchWhenDue(false);
    await this.busy;
  }

  resume(run: Run | undefined, isStarting = false): void {
    if (!run) return this.policy.onDemand ? this.launchWhenDue(false) : this.ended({ kind: 'unsupervised' });
    this.run = run;
    if (this.isStartOwed) return void this.respawn(true, run);
    if (!isStarting) return this.watch(run);
    const hadEnded = run.endedBy !== undefined;
    // Nobody saw why it ended, and a respawn would hide the failure. Its command gets the result of another attempt.
    const tryAgain = async (error: unknown): Promise<Run> => {
      if (!hadEnded || this.isStopping) throw error;
      await this.clear(run.id, { kind: 'unsupervised' });
      if (this.isStopping) throw error;
      return this.launchFirst();
    };
    this.awaitFirst(this.untilReady(run).catch(tryAgain)).catch(() => {});
  }

  private get isStartOwed(): boolean {
    return this.policy.failedStart !== undefined && !this.hasStarted && this.control.reports.isInactive();
  }

  private async launchFirst(): Promise<Run> {
    return this.untilReady(await this.launch(false));
  }

  private awaitFirst(ready: Promise<Run>): Promise<void> {
    this.started = ready.then(
      (run) => this.watch(run),
      async (error: unknown) => {
        if (!this.isStopping) this.hasFailedToStart = true;
        const { run } = this;
        const { unless } = this.policy.respawn;
        if (!this.isStopping) await this.stop('hurried').catch(() => {});
        if (unless && run && !this.run && isListed(await run.ended, unless)) this.control.reports.startFailedForGood();
        throw error;
      },
    );
    return this.started;
  }

  private launch(isRespawn: boolean, limitMs?: number): Promise<Run> {
    this.launchedAt = this.control.clock.now();
    const launching = this.launchRun(this.respawnTimes, isRespawn, limitMs).then((run) => (this.run = run));
    this.busy = launching.catch(() => {});
    return launching;
  }

  private async untilReady(run: Run): Promise<Run> {
    await run.ready;
    await this.control.readyChecks?.wait(run, this.control.standing === 'on trial');
    if (this.policy.readyWhenHealthy) this.control.reports.healthChecked(undefined);
    return run;
  }

  private async untilProven(run: Run): Promise<Run> {
    const { health, readyWhenHealthy, ready } = this.policy;
    if (readyWhenHealthy) return run;
    if (health) {
      await this.control.readyChecks?.waitForHealth(run);
      this.control.reports.healthChecked(undefined);
    }
    if (ready) return run;
    const proof = Promise.all([sleep(this.control.clock, TRIAL_MS), this.control.readyChecks?.waitForAccept(run)]);
    const exit = await Promise.race([run.ended, proof]);
    if (!Array.isArray(exit)) throw new UserError(`it ${describeEnd(exit)}`);
    return run;
  }

  protected watch(run: Run): void {
    this.hasStarted = true;
    void run.unresponsive?.then((problem) => this.replaceUnresponsive(run, problem));
    run.startWatchdog?.();
    void run.ended.then((exit) => {
      const problem = this.replacing?.run === run && this.replacing.problem;
      if (this.isCurrent(run)) this.ended(problem ? { kind: 'unhealthy', exit, problem } : endingOf(run, exit), run.id);
    });
    this.scheduleCheck(
      this.policy.readyWhenHealthy ? this.policy.health?.intervalMs : this.policy.health?.delayMs,
      run,
    );
  }

  private ended(ending: Ending, id?: ProcessId): void {
    const { control } = this;
    this.cancelTimer?.();
    const wasClean = isClean(ending.exit) && ending.kind !== 'failed' && this.replacing?.run.id !== id;
    const now = control.clock.now();
    const lastedMs = now - this.launchedAt;
    control.reports.exited(ending, lastedMs, wasClean);
    // On demand, any time may pass between two runs.
    if (!this.policy.onDemand) this.lives = [...this.lives, lastedMs].slice(-this.policy.respawn.max - 1);
    const decision = judgeExit(this.policy.respawn, this.respawnTimes, now, this.lives);
    const isLate = ending.kind === 'exited' && id !== undefined && this.replacing?.run.id === id;
    const told: Ending = isLate ? { ...ending, kind: 'failed', error: 'it was not ready', result: 'timeout' } : ending;
    void this.clear(id, told, () => {
      if (this.isStopping) return;
      const isFinal = isListed(ending.exit, this.policy.respawn.unless);
      if (wasClean && (isFinal || endsCleanly(this.policy.respawnOn))) return this.finishCleanly();
      if (isFinal || this.policy.respawnOn === 'never') return this.fail(ending);
      if (wasClean && this.policy.onDemand) return this.launchWhenDue(false);
      if ('giveUp' in decision) {
        this.finish();
        return control.gaveUp(ending, decision.giveUp);
      }
      this.respawnTimes = decision.times;
      this.cancelTimer = control.clock.after(decision.delayMs, () => this.launchWhenDue(true));
    });
  }

  private async finishWork(run: Run): Promise<void> {
    this.finish();
    this.busy = doneAfterAll(this.control, run);
    await this.busy;
  }

  private finishCleanly(): void {
    if (this.control.finished()) this.finish();
    else this.cancelTimer = this.control.clock.after(FIRST_PAUSE_MS, () => this.finishCleanly());
  }

  /** An exit that a stop has asked for is no failure, whatever its status. */
  private fail(ending: Ending): void {
    if (this.control.reports.isBeingStopped()) {
      this.cancelTimer = this.control.clock.after(STOP_PAUSE_MS, () => this.fail(ending));
    } else {
      this.finish();
      this.control.gaveUp(ending);
    }
  }

  private launchWhenDue(isRespawn: boolean): void {
    if (this.policy.onDemand) this.cancelTimer = this.control.awaitClient(() => void this.respawn(isRespawn));
    else void this.respawn(isRespawn);
  }

  /** A launch for a client counts as a respawn only after a failure. `adopted` is one that an earlier supervisor made. */
  private async respawn(isRespawn: boolean, adopted?: Run): Promise<void> {
    const { control, policy } = this;
    // A stop program or stop_pre may have asked it to exit. Should that stop fail, it is respawned after all.
    const isEarly = policy.failedStart !== undefined && control.reports.isBeingStarted();
    if (!adopted && (isEarly || control.reports.isBeingStopped()))
      return void (this.cancelTimer = control.clock.after(STOP_PAUSE_MS, () => this.launchWhenDue(isRespawn)));
    const { delayMs = 0, startPeriodMs = 0 } = policy.health ?? {};
    const limit = policy.readyTimeoutMs ?? (policy.health && Math.max(READY_TIMEOUT_MS, delayMs, startPeriodMs));
    try {
      const run = adopted ?? (await this.launch(isRespawn, limit));
      const ready = this.untilReady(run);
      const { extendedUntil } = control.processes;
      const isLate = (await withinExtended(control.clock, limit || Infinity, ready, extendedUntil)) === TIMED_OUT;
      if (control.hooks && !isLate && !this.isStopping) await control.hooks.ready(run.id);
      if (this.isStopping) return;
      if (!isLate && policy.startCheck === 'done') return await this.finishWork(run);
      if (!isLate && policy.failedStart !== undefined && control.reports.isInactive()) void startedAfterAll(control);
      this.watch(run);
      if (isLate)
        await this.replace(
          run,
          policy.health && { summary: `did not get as far as passing in ${Number(limit) / 1000} s` },
        );
      else if (isRespawn) void control.recovered();
    } catch (error) {
      const { run } = this;
      // The daemon is not to blame, so this does not count towards giving up on it.
      if (!run && !this.isStopping && isPassing(error)) {
        control.reports.hindered(error);
        this.cancelTimer = control.clock.after(RETRY_MS, () => this.launchWhenDue(isRespawn));
        return;
      }
      // What the run has left may be slow to end, and must not hold up the news of its exit.
      if (run && !this.isStopping) await Promise.race([control.processes.end(run.id, 'hurried'), run.ended]);
      const ending = await this.endingOfFailure(run, error);
      if (this.run === run && !this.isStopping) this.ended(ending, run?.id);
    }
  }

  private async endingOfFailure(run: Run | undefined, error: unknown): Promise<Ending> {
    if (!run) return notLaunched(error);
    const exit = await run.ended;
    if (!this.control.hooks && this.policy.failedStart === undefined) return { kind: 'exited', exit };
    const { result } = error instanceof HookFailure ? error : resultOfFailure(exit, 'protocol');
    return { kind: 'failed', exit, error: messageOf(error), result };
  }

  private scheduleCheck(milliseconds: number | undefined, run: Run, failures = 0): void {
    if (milliseconds === undefined || (milliseconds === 0 && this.policy.health?.intervalMs === 0) || this.isStopping)
      return;
    this.cancelTimer?.();
    this.cancelTimer = this.control.clock.after(milliseconds, () => void this.check(run, failures));
  }

  private async check(run: Run, earlierFailures: number): Promise<void> {
    const { intervalMs = 0, startPeriodMs = 0, failures = 1 } = this.policy.health ?? {};
    const isEarly = this.control.clock.now() - this.launchedAt < startPeriodMs;
    const problem = await this.control.check(run);
    if (!this.isCurrent(run)) return;
    if (problem?.inconclusive) {
      this.control.reports.checkDidNotCount(problem);
      return this.scheduleCheck(intervalMs, run, earlierFailures);
    }
    if (problem && isEarly && this.control.reports.healthy === undefined) {
      this.control.reports.notHealthyYet(problem);
      return this.scheduleCheck(intervalMs, run);
    }
    if (problem === undefined) this.control.reports.healthChecked(undefined);
    if (problem === undefined || earlierFailures + 1 < failures)
      return this.scheduleCheck(intervalMs, run, problem === undefined ? 0 : earlierFailures + 1);
    // A daemon that is on its way down is not unhealthy.
    if (this.control.reports.isBeingStopped()) return this.scheduleCheck(intervalMs, run);
    await this.replace(run, problem);
  }

  /** A stop command may have told it to quit. Should that stop fail, it is replaced after all. */
  private async replaceUnresponsive(run: Run, problem: HealthProblem): Promise<void> {
    while (this.isCurrent(run) && this.control.reports.isBeingStopped()) await sleep(this.control.clock, STOP_PAUSE_MS);
    if (this.isCurrent(run)) await this.replace(run, problem, this.policy.watchdogSignal);
  }

  /** Its end is then seen like any other, and it is respawned. */
  private async replace(run: Run, problem?: HealthProblem, signal?: number): Promise<void> {
    const { control } = this;
    if (this.replacing?.run === run) return;
    this.cancelTimer?.();
    this.replacing = { run, problem };
    if (problem) control.reports.healthChecked(problem);
    await control.runUnhealthy();
    const why = problem ? 'after a failed health check' : 'as it was not ready within its start timeout';
    if (this.isCurrent(run)) await this.endOrKill(run.id, why, signal);
  }
}
