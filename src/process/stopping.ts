import { parseStopSchedule } from '../formats/stop-schedule';
import type { ProcessId, StopSchedule } from '../model/launch';
import type { Cgroup } from '../system/cgroups';
import { TIMED_OUT, pollUntil, within, type Clock } from '../system/clock';
import { native } from '../system/native';
import { ProcessHandle, SIGNAL, groupExists, signalProcess } from '../system/process-handle';
import { ancestorsOf, inspect, liveProcess, membersOfGroup } from '../system/processes';

/** For what must go whether it likes it or not. */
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

/** To OpenRC, a schedule such as TERM/30/KILL has succeeded. So its last signal is given the time to work. */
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
  /** Signal each one's whole process group. */
  group?: boolean;
  signalled?: (pid: number, signal: number) => void;
  /** Give up at once when this settles. */
  abandoned?: Promise<unknown>;
}

/** The process group that may be signalled on a process's behalf: never our own. */
function groupOf(pid: number): number | undefined {
  const group = inspect(pid)?.group ?? 0;
  return group > 1 && group !== inspect(process.pid)?.group ? group : undefined;
}

/** Returns the pids of those that outlived the schedule. */
export async function stopProcesses(
  clock: Clock,
  ids: ProcessId[],
  schedule: StopSchedule,
  options: StopOptions = {},
): Promise<number[]> {
  const left = new Set(ids.flatMap((id) => ProcessHandle.open(id) ?? []));
  const groups = new Map(options.group ? [...left].map((handle) => [handle, groupOf(handle.pid)]) : []);
  const allEnded = Promise.all([...left].map((handle) => handle.ended().then(() => left.delete(handle))));
  const signal = (number: number): void => {
    for (const handle of left) {
      const group = groups.get(handle);
      options.signalled?.(handle.pid, number);
      const send = (each: number): unknown =>
        group === undefined ? handle.signal(each) : native.signalPid(-group, each);
      send(number);
      // A frozen process acts on nothing else until it is thawed.
      if (number !== SIGNAL.KILL && ENDING_SIGNALS.includes(number)) send(SIGNAL.CONT);
    }
  };
  try {
    await followSchedule(clock, schedule, {
      signal,
      ended: options.abandoned ? Promise.race([allEnded, options.abandoned]) : allEnded,
    });
    return [...left].map(({ pid }) => pid);
  } finally {
    for (const handle of left) handle.close();
  }
}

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
  return kill && pollUntil(clock, 5000, () => list().filter((id) => signalProcess(id, SIGNAL.KILL)).length === 0);
}

const LEFTOVER_GRACE_MS = 2000;

/** Ends what a daemon that led its own session left in its process group. */
export async function endLeftovers(clock: Clock, leader: ProcessId): Promise<void> {
  const members = (): ProcessId[] => {
    // While the group lasts its number is not given out again; so a new process with that pid means that it is gone.
    if (!groupExists(leader.pid) || (inspect(leader.pid)?.startTime ?? leader.startTime) !== leader.startTime)
      return [];
    return membersOfGroup(leader.pid).filter(
      ({ session, startTime }) => session === leader.pid && startTime >= leader.startTime,
    );
  };
  await endAll(clock, members, [SIGNAL.TERM, SIGNAL.CONT], LEFTOVER_GRACE_MS);
}

/** A logger sees the end of its input only now, and may have lines to pass on. */
const LOGGER_GRACE_MS = 100;

/** Ends those of a cgroup's processes that are below `keeper`. The others are the script's, not the daemon's. */
export async function endStrays(clock: Clock, cgroup: Cgroup, keeper: number): Promise<void> {
  const strays = (): ProcessId[] =>
    cgroup.pids().flatMap((pid) => (ancestorsOf(pid).some((each) => each.pid === keeper) && liveProcess(pid)) || []);
  if (await pollUntil(clock, LOGGER_GRACE_MS, () => strays().length === 0)) return;
  await endAll(clock, strays, [SIGNAL.TERM, SIGNAL.CONT], LEFTOVER_GRACE_MS);
}
