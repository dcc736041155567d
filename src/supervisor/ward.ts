/**
 * One supervised daemon.
 *
 *     launching ──► running ──► clearing ──► waiting ──► launching ...
 *                                  └──► over, when it has been respawned too often
 *
 * `clearing` ends what the dead process left in its group. A stop leads from any phase to `over`, and whatever was
 * under way finds that out when it next looks. All that touches processes or the store is behind `Tending`.
 */
import { UserError, messageOf } from '../model/errors';
import type { ProcessId, Schedule } from '../model/launch';
import type { HealthPolicy, RespawnPolicy } from '../model/supervision';
import type { Cancel, Clock } from '../system/clock';
import { judgeExit } from './respawn';

export interface Run {
  id: ProcessId;
  /** How it ended, as in "exited with status 1". */
  ended: Promise<string>;
  /** Rejects if it ends first. */
  ready: Promise<void>;
}

export interface Tending {
  clock: Clock;
  launch(respawnTimes: number[], isRespawn: boolean): Promise<Run>;
  /** False when it outlives the schedule. By default that is its own; `firmly` is its own without any `forever`. */
  end(id: ProcessId, schedule?: Schedule | 'firmly'): Promise<boolean>;
  clearAfter(id: ProcessId): Promise<void>;
  /** Resolves with what is wrong, if anything is. */
  check(): Promise<string | undefined>;
  runUnhealthy(): Promise<void>;
  exited(how: string): void;
  judged(problem: string | undefined): void;
  recovered(): void;
  /** With a reason, it was given up. */
  released(reason?: string): void;
}

export interface WardPolicy {
  respawn: RespawnPolicy;
  health?: Pick<HealthPolicy, 'intervalMs' | 'delayMs' | 'failures'>;
  readyWhenHealthy?: boolean;
}

const FIRST_PAUSE_MS = 25;
const KILL: Schedule = [{ signal: 9 }, { waitMs: 5000 }];

export class Ward {
  /** The first launch, for whoever asked for it. */
  started: Promise<void> = Promise.resolve();
  private run?: Run;
  private busy: Promise<unknown> = Promise.resolve();
  private cancelTimer?: Cancel;
  private stopping?: Promise<void>;
  private isOver = false;

  constructor(
    private readonly tending: Tending,
    private readonly policy: WardPolicy,
    private respawnTimes: number[] = [],
  ) {}

  get process(): ProcessId | undefined {
    return this.run?.id;
  }

  /** A daemon that cannot be executed, or ends before it is ready, is not respawned: the start has failed. */
  start(): Promise<void> {
    return (this.started = this.launch(false).then(
      (run) => this.watch(run),
      async (error: unknown) => {
        if (!this.stopping) await this.stop(KILL).catch(() => {});
        throw error;
      },
    ));
  }

  /** From an earlier supervisor: a daemon that runs, or else one that died meanwhile. */
  resume(found: Run | { last?: ProcessId }): void {
    if ('id' in found) this.watch((this.run = found));
    else this.ended('ended while it had no supervisor', found.last);
  }

  /** Rejects when the daemon outlives the schedule. It is then supervised still. */
  stop(schedule?: Schedule): Promise<void> {
    return (this.stopping ??= this.carryOutStop(schedule));
  }

  private async carryOutStop(schedule?: Schedule): Promise<void> {
    this.cancelTimer?.();
    await this.busy;
    const { run, tending } = this;
    if (this.isOver) return;
    if (run && !(await tending.end(run.id, schedule))) {
      this.stopping = undefined;
      this.checkIn(this.policy.health?.intervalMs, run);
      throw new UserError(`process ${run.id.pid} refused to stop`);
    }
    if (run) await tending.clearAfter(run.id);
    this.release();
  }

  private release(reason?: string): void {
    this.isOver = true;
    this.run = undefined;
    this.tending.released(reason);
  }

  /** Resolves when it is ready. */
  private async launch(isRespawn: boolean): Promise<Run> {
    const launching = this.tending.launch(this.respawnTimes, isRespawn).then((run) => (this.run = run));
    this.busy = launching.catch(() => {});
    const run = await launching;
    await run.ready;
    if (this.policy.readyWhenHealthy) await this.untilHealthy(run);
    return run;
  }

  /** Looks often at first, whatever the interval, since dependents are waiting. */
  private async untilHealthy(run: Run): Promise<void> {
    let how: string | undefined;
    void run.ended.then((text) => (how = text));
    const longest = Math.min(this.policy.health?.intervalMs || Infinity, 1000);
    for (
      let pause = Math.min(FIRST_PAUSE_MS, longest);
      (await this.tending.check()) !== undefined || how !== undefined;
      pause = Math.min(pause * 2, longest)
    ) {
      if (how === undefined)
        await Promise.race([run.ended, new Promise<void>((resolve) => this.tending.clock.after(pause, resolve))]);
      if (how !== undefined) throw new UserError(`it ${how} before its health check passed`);
    }
    this.tending.judged(undefined);
  }

  private watch(run: Run): void {
    void run.ended.then((how) => this.run === run && !this.stopping && this.ended(how, run.id));
    this.checkIn(this.policy.readyWhenHealthy ? this.policy.health?.intervalMs : this.policy.health?.delayMs, run);
  }

  private ended(how: string, id?: ProcessId): void {
    const { tending } = this;
    this.cancelTimer?.();
    this.run = undefined;
    tending.exited(how);
    const verdict = judgeExit(this.policy.respawn, this.respawnTimes, tending.clock.now());
    this.busy = (id ? tending.clearAfter(id) : Promise.resolve()).then(() => {
      if (this.stopping) return;
      if ('giveUp' in verdict) return this.release(`it ${how}, after being ${verdict.giveUp}`);
      this.respawnTimes = verdict.times;
      this.cancelTimer = tending.clock.after(verdict.delayMs, () => void this.respawn());
    });
  }

  private async respawn(): Promise<void> {
    try {
      const run = await this.launch(true);
      if (this.stopping) return;
      this.watch(run);
      this.tending.recovered();
    } catch (error) {
      const { run } = this;
      if (run && !this.stopping) await (this.busy = this.tending.end(run.id, KILL));
      if (!this.stopping) this.ended(run ? await run.ended : `could not be respawned (${messageOf(error)})`, run?.id);
    }
  }

  private checkIn(milliseconds: number | undefined, run: Run, failures = 0): void {
    if (milliseconds === undefined || (milliseconds === 0 && this.policy.health?.intervalMs === 0) || this.stopping)
      return;
    this.cancelTimer = this.tending.clock.after(milliseconds, () => void this.check(run, failures));
  }

  private async check(run: Run, earlierFailures: number): Promise<void> {
    const { tending } = this;
    const { intervalMs = 0, failures = 1 } = this.policy.health ?? {};
    const isCurrent = (): boolean => this.run === run && !this.stopping;
    const problem = await tending.check();
    if (!isCurrent()) return;
    if (problem === undefined) tending.judged(undefined);
    if (problem === undefined || earlierFailures + 1 < failures)
      return this.checkIn(intervalMs, run, problem === undefined ? 0 : earlierFailures + 1);
    tending.judged(problem);
    await tending.runUnhealthy();
    // Its end is then seen like any other, and it is respawned.
    if (isCurrent() && !(await tending.end(run.id, 'firmly'))) await tending.end(run.id, KILL);
  }
}
