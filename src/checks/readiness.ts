/** Holds a start up until its daemon is ready. The supervisor and a command wait in the same way. */
import type { Activation } from '../model/activation';
import { UserError } from '../model/errors';
import type { Readiness } from '../model/supervision';
import { TIMED_OUT, within, type Clock } from '../system/clock';
import type { HealthProblem, Verdict } from './probes';

/**
 * A pass that may be another's counts only once the daemon has lived this long. One that has found its port or its lock
 * taken has exited by then.
 */
const DOUBT_MS = 2000;
/** A check before the launch holds that launch up, so it gets no longer than this. */
const BEFORE_LAUNCH_MS = 1000;
const FIRST_PAUSE_MS = 25;
export const LONGEST_PAUSE_MS = 1000;
/** Looking at the output asks nothing of the daemon. */
const LOG_PAUSE_MS = 50;
/** Most daemons fail their first checks, so nothing is reported for this long. */
const QUIET_WAIT_MS = 1000;

export function listenPortsOf(activation: Activation | undefined): number[] {
  return activation?.listen?.flatMap(({ address }) => (address.protocol === 'tcp' ? address.port : [])) ?? [];
}

/** Rejects if a stranger holds the port. Resolves with whether a command may have passed with no daemon there. */
export async function checkBeforeLaunch(
  { probe, timeoutMs }: Readiness,
  ask: (timeoutMs: number) => Verdict,
): Promise<boolean> {
  if (!probe) return false;
  const problem = await ask(Math.min(timeoutMs, BEFORE_LAUNCH_MS));
  if (problem?.reason === 'stranger') throw new UserError(`${problem.summary}, and would answer its check`);
  return 'launch' in probe && (!problem || problem.reason === 'timeout');
}

export interface Wait {
  /** What the messages call the check. */
  name: 'health check' | 'ready check';
  /** On the monotonic clock. */
  launchedAt: number;
  /** What `checkBeforeLaunch` found. */
  passedBeforeLaunch: boolean;
  /** Resolves when the daemon has gone, with words such as "it exited with status 1". */
  ended: Promise<string>;
  ask(needsProof: boolean): Verdict;
  /** Hears what the check finds, once the wait has lasted a while. */
  notYet(problem: HealthProblem): void;
}

/** Rejects as soon as the daemon ends, whatever check is under way. */
export async function untilReady(clock: Clock, { log, afterMs, intervalMs }: Readiness, wait: Wait): Promise<void> {
  const { name, launchedAt } = wait;
  const failure = wait.ended.then((how) => new UserError(`${how} before its ${name} passed`));
  const survive = async (milliseconds: number): Promise<void> => {
    const outcome = await within(clock, Math.max(0, milliseconds), failure);
    if (outcome !== TIMED_OUT) throw outcome;
  };
  const untilAge = (milliseconds: number): number => launchedAt + milliseconds - clock.now();
  if (afterMs !== undefined) return survive(untilAge(afterMs));

  const longestPause = log === undefined ? LONGEST_PAUSE_MS : LOG_PAUSE_MS;
  for (let round = 0; ; round++) {
    const doubtMs = untilAge(DOUBT_MS);
    const problem = await Promise.race([failure, wait.ask(doubtMs > 0)]);
    if (problem instanceof UserError) throw problem;
    if (!problem && !(wait.passedBeforeLaunch && doubtMs > 0)) return;
    if (problem && untilAge(QUIET_WAIT_MS) <= 0) wait.notYet(problem);
    await survive(problem ? (intervalMs ?? Math.min(FIRST_PAUSE_MS * 2 ** round, longestPause)) : untilAge(DOUBT_MS));
  }
}
