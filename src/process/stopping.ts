/** The one way to end processes: a schedule of signals and waits, carried out on a ProcessSet. */
import { StopRefused } from '../model/errors';
import type { ProcessId, StopSchedule } from '../model/launch';
import type { StopDefinition } from '../model/stop';
import { TIMED_OUT, pollUntil, sleep, withinExtended, type Clock } from '../system/clock';
import { ProcessHandle, SIGNAL, signalProcess } from '../system/process-handle';
import { ignoresSignal, isAlive } from '../system/processes';
import { ProcessSet } from './process-set';
import { KILL, scheduleOf } from './stop-definition';

/** Those by which a process is asked, or made, to end. */
export const ENDING_SIGNALS: number[] = [SIGNAL.TERM, SIGNAL.INT, SIGNAL.KILL, SIGNAL.QUIT];

/** SIGSTOP, SIGTSTP, SIGTTIN and SIGTTOU, and the signal that only tests for a process. */
const NOT_TO_WAKE = [19, 20, 21, 22, 0];

export interface StopOptions {
  /** While one of these lives, the other members get no signal but SIGKILL: a daemon ends its own workers. */
  first?: ProcessId[];
  /** Give up at once when this settles. */
  abandoned?: Promise<unknown>;
  signalled?: (pid: number, signal: number) => void;
  /** Hears of each SIGKILL, for the history. */
  killed?: (pids: number[]) => void;
  /** Until when the daemon has asked to be waited for. */
  extendedUntil?: () => number | undefined;
}

class Stop {
  private readonly recipients: ProcessId[];
  private handles: ProcessHandle[];
  private lastSignal?: number;
  private awaitsEnd = false;
  private ending?: Promise<void>;
  private readonly killed = new Set<number>();
  private finish = (): void => {};
  private readonly finished = new Promise<void>((resolve) => (this.finish = resolve));

  constructor(
    private readonly clock: Clock,
    private readonly set: ProcessSet,
    private readonly options: StopOptions,
  ) {
    this.recipients = set.recipientsFor(options.first ?? []);
    this.handles = ProcessHandle.openAll(this.recipients);
  }

  /** Returns the members that are left. */
  async follow(schedule: StopSchedule): Promise<ProcessId[]> {
    const abandoned = this.options.abandoned?.then(() => 'abandoned');
    this.awaitsEnd = schedule.some((item) => 'waitMs' in item && item.waitMs > 0);
    const repeatFrom = schedule.findIndex((item) => 'forever' in item);
    for (let round = schedule; round.length > 0; round = repeatFrom < 0 ? [] : schedule.slice(repeatFrom)) {
      for (const item of round) {
        if ('signal' in item) this.signal(item.signal);
        if (!('waitMs' in item)) continue;
        this.ending ??= this.untilEnded();
        const over: Promise<unknown> = abandoned ? Promise.race([this.ending, abandoned]) : this.ending;
        const result = await withinExtended(this.clock, item.waitMs, over, this.options.extendedUntil);
        if (result === 'abandoned') return this.set.members();
        if (result !== TIMED_OUT) return [];
      }
    }
    return this.set.members();
  }

  close(): void {
    this.finish();
    for (const handle of this.handles) handle.close();
  }

  private signal(signal: number): void {
    this.lastSignal = signal;
    if (signal === SIGNAL.KILL) return this.kill();
    if (this.handles.length === 0) return this.signalMembers(signal);
    for (const handle of this.handles) {
      if (handle.signal(signal)) this.options.signalled?.(handle.pid, signal);
      if (this.thawsAfter(signal)) handle.signal(SIGNAL.CONT);
    }
  }

  /** A frozen process acts on nothing but SIGKILL until it is thawed, and any signal may be its way to stop. */
  private thawsAfter(signal: number): boolean {
    return ENDING_SIGNALS.includes(signal) || (this.awaitsEnd && !NOT_TO_WAKE.includes(signal));
  }

  private signalMembers(signal: number): void {
    for (const member of this.set.signal(signal)) {
      this.options.signalled?.(member.pid, signal);
      // A shell makes its background jobs ignore INT and QUIT.
      const mayBeIgnored = signal === SIGNAL.INT || signal === SIGNAL.QUIT;
      if (mayBeIgnored && ignoresSignal(member.pid, signal)) signalProcess(member, SIGNAL.TERM);
      if (this.thawsAfter(signal)) signalProcess(member, SIGNAL.CONT);
    }
  }

  /** A member may fork as it is killed, so this goes on until it finds no new one. */
  private kill(): void {
    const pids: number[] = [];
    for (;;) {
      const fresh = this.set.signal(SIGNAL.KILL).filter(({ pid }) => !this.killed.has(pid));
      if (fresh.length === 0) break;
      for (const { pid } of fresh) {
        this.killed.add(pid);
        pids.push(pid);
        this.options.signalled?.(pid, SIGNAL.KILL);
      }
    }
    if (pids.length > 0) this.options.killed?.(pids);
  }

  private async untilEnded(): Promise<void> {
    if (this.handles.length > 0) {
      await Promise.all(this.handles.map((handle) => handle.ended()));
      this.handles = [];
      // Once it has been reaped, the kernel can tell an empty group without a pass over /proc.
      await sleep(this.clock, 0);
      if (this.set.members(this.recipients).length === 0) return;
      if (this.lastSignal !== undefined) this.signal(this.lastSignal);
    }
    await this.set.emptied(this.finished);
  }
}

/** Returns the members that outlived the schedule. */
export async function endProcesses(
  clock: Clock,
  set: ProcessSet,
  schedule: StopSchedule,
  options: StopOptions = {},
): Promise<ProcessId[]> {
  const stop = new Stop(clock, set, options);
  try {
    return await stop.follow(schedule);
  } finally {
    stop.close();
  }
}

/** Ends a daemon's run as its definition says. Returns the members that outlived that. */
export function stopRun(
  clock: Clock,
  run: ProcessSet,
  definition: StopDefinition,
  options: Omit<StopOptions, 'first'> = {},
): Promise<ProcessId[]> {
  const first = definition.reach === 'group' ? [] : run.mains;
  return endProcesses(clock, run.includeWrapped(), scheduleOf(definition), { first, ...options });
}

export function throwIfLeft(left: ProcessId[]): void {
  if (left.length > 0) throw new StopRefused(`process ${left.map(({ pid }) => pid).join(', ')} refused to stop`);
}

/** For processes that are no daemon, and so have no stop settings. */
export function termThenKill(graceMs: number): StopSchedule {
  return [{ signal: SIGNAL.TERM }, { waitMs: graceMs }, ...KILL];
}

/** False when some are still alive after that time. */
export function untilExited(clock: Clock, ids: ProcessId[], patienceMs: number): Promise<boolean> {
  if (ids.length === 0) return Promise.resolve(true);
  return pollUntil(clock, patienceMs, () => !ids.some(isAlive));
}

/** How long a hook, a check or a logger has for each step of its end. */
export const HELPER_GRACE_MS = 2000;

/** Ends hooks, checks or loggers, with the process groups that they lead. They have `patienceMs` to exit by themselves. */
export async function endGroups(clock: Clock, leaders: ProcessId[], patienceMs = 0): Promise<void> {
  const set = ProcessSet.ofProcesses(leaders, { groups: true });
  await endProcesses(clock, set, [{ waitMs: patienceMs }, ...termThenKill(HELPER_GRACE_MS)]);
}

/** For after their daemon has ended, when they may have lines to pass on. */
export function endLoggers(clock: Clock, loggers: ProcessId[]): Promise<void> {
  return endGroups(clock, loggers, HELPER_GRACE_MS);
}
