/** One run of a health check or a hook. It resolves with what is wrong, or with nothing, in the time that it is given. */
import { messageOf } from '../model/errors';
import type { Launch } from '../model/launch';
import type { Watched } from '../process/forks';
import { describeExit } from '../process/launching';
import { endGroups } from '../process/stopping';
import { LineSplitter, decodeLine } from '../store/logs/logs';
import { TIMED_OUT, persistently, within, type Clock } from '../system/clock';
import { Reader, close, makeSharedPipe } from '../system/descriptors';
import { native } from '../system/native';
import { SIGNAL } from '../system/process-handle';
import { isAlive } from '../system/processes';

/** What a failed health check found. */
export interface HealthProblem {
  /** Completes "its health check ...". */
  summary: string;
  /** The last line that it printed. Like a log, this is not for every user to read. */
  output?: string;
  /** The check could not be made, so it says nothing about the daemon. */
  inconclusive?: boolean;
  /** A `stranger` held the port before the launch. */
  reason?: 'timeout' | 'stranger';
  /** The HTTP status that it got. */
  status?: number;
}

/** What is wrong, if anything is. */
export type Verdict = Promise<HealthProblem | undefined>;

export function describeProblem({ summary, output }: HealthProblem): string {
  return output ? `${summary}: ${output}` : summary;
}

export interface Attempt {
  result: Promise<HealthProblem | undefined>;
  abandon(): void;
  /** Resolves when nothing of it is left. */
  cleared?: Promise<void>;
}

/** Gets lines of a LineSplitter. */
export type Keep = (lines: string[]) => void;

const LONGEST_QUOTE = 200;
/** A timer that is this late shows that the supervisor or the whole machine was held up. */
const STALL_MS = 500;
const KILL_MS = 1000;

export function couldNotRun(error: unknown): HealthProblem {
  return { summary: 'could not be run', output: messageOf(error), inconclusive: true };
}

export async function runProgram(
  clock: Clock,
  spawn: (launch: Launch) => Promise<Watched>,
  launch: Launch,
  keep?: Keep,
): Promise<Attempt> {
  const [readingEnd, writingEnd] = makeSharedPipe();
  const splitter = new LineSplitter();
  let lastLine = '';
  const heard = (lines: string[]): void => {
    keep?.(lines);
    lastLine = lines.findLast((line) => line.trim()) ?? lastLine;
  };
  const reader = new Reader(readingEnd, (bytes) => heard(splitter.push(bytes)));
  const output = { kind: 'descriptor', fd: writingEnd } as const;
  try {
    const { id, ended } = await spawn({
      ...launch,
      newSession: true,
      channels: { 0: { kind: 'null' }, 1: output, 2: output },
    });
    const result = ended.then((exit) => {
      reader.drain();
      heard(splitter.flush());
      if (exit?.status === 0) return undefined;
      const said = decodeLine(lastLine).trim().slice(0, LONGEST_QUOTE);
      return { summary: exit ? describeExit(exit) : 'ended', output: said, inconclusive: !exit };
    });
    const cleared = result.then(() => persistently(clock, () => endGroups(clock, [id]))).finally(() => reader.close());
    const kill = () => isAlive(id) && native.signalPid(-id.pid, SIGNAL.KILL);
    return { result, cleared, abandon: () => void persistently(clock, kill) };
  } catch (error) {
    reader.close();
    throw error;
  } finally {
    close(writingEnd);
  }
}

/** A `timeoutMs` of 0 is no limit. The attempt is ended early when `needless` resolves. */
export async function withinTime(
  clock: Clock,
  timeoutMs: number,
  starting: Promise<Attempt>,
  needless?: Promise<void>,
): Promise<HealthProblem | undefined> {
  try {
    const attempt = await starting;
    const deadline = clock.now() + timeoutMs;
    const abandoned = needless?.then(() => ({ summary: 'was given up', inconclusive: true }));
    const result = await within(
      clock,
      timeoutMs || Infinity,
      abandoned ? Promise.race([attempt.result, abandoned]) : attempt.result,
    );
    const inconclusive = clock.now() - deadline > STALL_MS;
    attempt.abandon();
    const late = await within(clock, KILL_MS, attempt.result);
    if (late !== TIMED_OUT) await attempt.cleared;
    if (result !== TIMED_OUT) return result;
    // It may have passed in time, and we were the ones to be late.
    return late && { summary: `timed out after ${timeoutMs / 1000} s`, inconclusive, reason: 'timeout' };
  } catch (error) {
    return couldNotRun(error);
  }
}
