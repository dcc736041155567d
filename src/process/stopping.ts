import { parseStopSchedule } from '../formats/stop-schedule';
import type { ProcessId, StopSchedule } from '../model/launch';
import type { Cgroup } from '../system/cgroups';
import { TIMED_OUT, pollUntil, within, type Clock } from '../system/clock';
import { native } from '../system/native';
import { ProcessHandle, SIGNAL, groupExists, signalProcess } from '../system/process-handle';
import {
  ancestorsOf,
  ignoresSignal,
  inspect,
  isAlive,
  isPidReused,
  isSameProcess,
  liveProcess,
  membersOfGroup,
} from '../system/processes';
import { GroupWatch, liveMembers } from './process-groups';

/** TERM, and KILL for what ignores that. */
export const FIRM_STOP: StopSchedule = [
  { signal: SIGNAL.TERM },
  { waitMs: 5000 },
  { signal: SIGNAL.KILL },
  { waitMs: 5000 },
];

const QUIT = 3;
/** Those by which a process is asked, or made, to end. */
export const ENDING_SIGNALS: number[] = [SIGNAL.TERM, SIGNAL.INT, SIGNAL.KILL, QUIT];

const DEFAULT_PATIENCE = '5';

/**
 * In OpenRC a schedule that ends with a signal, such as TERM/30/KILL, succeeds. So a wait is added after that signal.
 */
export function openrcSchedule(text: string | undefined, signal: number): StopSchedule {
  const schedule = parseStopSchedule(text ?? DEFAULT_PATIENCE, signal, 'openrc');
  return 'signal' in (schedule.at(-1) ?? {}) ? [...schedule, { waitMs: 5000 }] : schedule;
}

export interface Targets {
  signal(signal: number): void;
  /** Resolves when all have ended. */
  ended: Promise<unknown>;
}

/** True when the targets ended before the schedule did. */
export async function followSchedule(clock: Clock, schedule: StopSchedule, targets: Targets): Promise<boolean> {
  let repeatFrom: number | undefined;
  for (let at = 0; at < schedule.length; at = at + 1 < schedule.length ? at + 1 : (repeatFrom ?? at + 1)) {
    const item = schedule[at] as StopSchedule[number];
    if ('forever' in item) repeatFrom = at + 1;
    else if ('signal' in item) targets.signal(item.signal);
    else if ((await within(clock, item.waitMs, targets.ended)) !== TIMED_OUT) return true;
  }
  return false;
}

export interface StopOptions {
  /** Signal each one's whole process group, and wait for all of it. */
  group?: boolean;
  /**
   * Once a process that leads a session has ended, go on with the schedule for the rest of its process group.
   * A function chooses the processes for which that is done.
   */
  thenGroup?: boolean | ((pid: number) => boolean);
  signalled?: (pid: number, signal: number) => void;
  /** Give up at once when this settles. */
  abandoned?: Promise<unknown>;
}

/** The process group that is stopped with a process: never our own. */
function groupOf(pid: number, { group: isWhole, thenGroup }: StopOptions): number | undefined {
  if (!isWhole && !(typeof thenGroup === 'function' ? thenGroup(pid) : thenGroup)) return undefined;
  const group = native.groupOf(pid);
  const isWanted = isWhole || (group === pid && inspect(pid)?.session === pid);
  return isWanted && group > 1 && group !== native.groupOf(0) ? group : undefined;
}

/** A frozen process acts on nothing but KILL until it is thawed. */
const withThaw = (signal: number): number[] =>
  signal !== SIGNAL.KILL && ENDING_SIGNALS.includes(signal) ? [signal, SIGNAL.CONT] : [signal];

/** One process that is being stopped, with its group if that goes too. */
class Target {
  readonly ended: Promise<void>;
  private readonly group?: GroupWatch;
  private runs = true;
  private closed = false;
  private lastSignal?: number;

  constructor(
    private readonly clock: Clock,
    private readonly handle: ProcessHandle,
    private readonly options: StopOptions,
    groupPatienceMs: number,
  ) {
    const group = groupOf(handle.pid, options);
    if (group !== undefined) this.group = new GroupWatch(clock, group);
    this.ended = handle.ended().then(() => this.followGroup(groupPatienceMs));
  }

  left(): number[] {
    return this.runs ? [this.handle.pid] : (this.group?.remaining().map(({ pid }) => pid) ?? []);
  }

  signal(signal: number): void {
    const { group, handle, options, runs } = this;
    this.lastSignal = signal;
    if (runs) options.signalled?.(handle.pid, signal);
    const isForGroup = group && (runs ? options.group : group.remaining().length > 0);
    for (const each of withThaw(signal))
      if (isForGroup) native.signalPid(-group.group, each);
      else if (runs) handle.signal(each);
  }

  close(): void {
    this.closed = true;
    this.handle.close();
    this.group?.close();
  }

  private async followGroup(patienceMs: number): Promise<void> {
    const { group } = this;
    this.runs = false;
    if (!group || !(await group.refresh()) || this.closed) return;
    if (!this.options.group && this.lastSignal !== undefined) {
      // They have had no signal yet, so they are asked before they are killed.
      const signal = this.lastSignal === SIGNAL.KILL ? SIGNAL.TERM : this.lastSignal;
      this.signal(signal);
      // A shell makes its background jobs ignore INT and QUIT.
      for (const member of group.remaining()) if (ignoresSignal(member.pid, signal)) signalProcess(member, SIGNAL.TERM);
    }
    await within(this.clock, patienceMs, group.emptied());
  }
}

/** Returns the pids of those that outlived the schedule, members of their groups included. */
export async function stopProcesses(
  clock: Clock,
  ids: ProcessId[],
  schedule: StopSchedule,
  options: StopOptions = {},
): Promise<number[]> {
  const groupPatienceMs = schedule.find((item) => 'forever' in item)?.groupMs ?? Infinity;
  const handles = ProcessHandle.openAll(ids);
  const targets: Target[] = [];
  try {
    for (const handle of handles) targets.push(new Target(clock, handle, options, groupPatienceMs));
    const allEnded = Promise.all(targets.map(({ ended }) => ended));
    await followSchedule(clock, schedule, {
      signal: (signal) => targets.forEach((target) => target.signal(signal)),
      ended: options.abandoned ? Promise.race([allEnded, options.abandoned]) : allEnded,
    });
    return [...new Set(targets.flatMap((target) => target.left()))];
  } finally {
    for (const each of [...targets, ...handles]) each.close();
  }
}

const KILLING_MS = 5000;

/** Ends a changing set of processes, such as a cgroup's. True when none is left. */
export async function endAll(
  clock: Clock,
  list: () => ProcessId[],
  signals: number[],
  graceMs: number,
  kill = true,
): Promise<boolean> {
  const first = list();
  if (first.length === 0) return true;
  for (const signal of signals) for (const id of first) signalProcess(id, signal);
  if (await pollUntil(clock, graceMs, () => list().length === 0)) return true;
  return kill && pollUntil(clock, KILLING_MS, () => list().filter((id) => signalProcess(id, SIGNAL.KILL)).length === 0);
}

/** Kills a changing set of processes, until a search finds no more. Returns them: they may not have exited yet. */
export async function killAll(clock: Clock, list: () => ProcessId[]): Promise<ProcessId[]> {
  const killed: ProcessId[] = [];
  await pollUntil(clock, KILLING_MS, () => {
    const fresh = list().filter((id) => !killed.some((each) => isSameProcess(each, id)));
    for (const id of fresh) {
      signalProcess(id, SIGNAL.KILL);
      killed.push(id);
    }
    return fresh.length === 0;
  });
  return killed;
}

/** False when some are still alive after that time. */
export function untilExited(clock: Clock, ids: ProcessId[], patienceMs: number): Promise<boolean> {
  return pollUntil(clock, patienceMs, () => !ids.some(isAlive));
}

const LEFTOVER_GRACE_MS = 2000;

/** Ends what a daemon that led its own session left in its process group. */
export async function endLeftovers(clock: Clock, leader: ProcessId): Promise<void> {
  if ((await liveMembers(clock, leader.pid)).length === 0) return;
  const members = (): ProcessId[] => {
    // While the group lasts its number is not given out again; so a new process with that pid means that it is gone.
    if (!groupExists(leader.pid) || isPidReused(leader)) return [];
    return membersOfGroup(leader.pid).filter(
      ({ session, startTime }) => session === leader.pid && startTime >= leader.startTime,
    );
  };
  await endAll(clock, members, [SIGNAL.TERM, SIGNAL.CONT], LEFTOVER_GRACE_MS);
}

/** How long a logger has to pass on its last lines and exit by itself. */
const LOGGER_EXIT_MS = 2000;

/** For after their daemon has ended. Each leads a session. */
export async function endLoggers(clock: Clock, loggers: ProcessId[]): Promise<void> {
  const schedule = [{ waitMs: LOGGER_EXIT_MS }, { signal: SIGNAL.TERM }, { waitMs: LEFTOVER_GRACE_MS }];
  await stopProcesses(clock, loggers, [...schedule, { signal: SIGNAL.KILL }, { waitMs: 5000 }], { group: true });
  await Promise.all(loggers.map((logger) => endLeftovers(clock, logger)));
}

/** A logger sees the end of its input only now, and may have lines to pass on. */
const LOGGER_GRACE_MS = 100;

/** Ends those of a cgroup's processes that are below one of `reapers`. The others are the script's, not the daemon's. */
export async function endStrays(clock: Clock, cgroup: Cgroup, reapers: number[]): Promise<void> {
  const strays = (): ProcessId[] =>
    cgroup
      .pids()
      .flatMap((pid) => (ancestorsOf(pid).some((each) => reapers.includes(each.pid)) && liveProcess(pid)) || []);
  if (await pollUntil(clock, LOGGER_GRACE_MS, () => strays().length === 0)) return;
  await endAll(clock, strays, [SIGNAL.TERM, SIGNAL.CONT], LEFTOVER_GRACE_MS);
}
