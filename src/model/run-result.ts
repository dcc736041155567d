/** How a run has ended, in the variables that its `stop post` gets. The words are those of systemd.exec(5). */
import { isClean, type Exit } from './launch';

export interface RunResult {
  result:
    | 'success'
    | 'exit-code'
    | 'signal'
    | 'core-dump'
    | 'timeout'
    | 'watchdog'
    | 'protocol'
    | 'resources'
    | 'exec-condition';
  /** Of the main process, if there was one and its status was seen. */
  exit?: Exit;
}

/** An exit status, a death by a signal, or any end at all. */
export type SuccessStatus = number | { signal: number } | 'any';

export function isListed(exit: Exit | undefined, statuses: SuccessStatus[] = []): boolean {
  return statuses.some((each) => {
    if (!exit) return false;
    if (each === 'any') return true;
    return typeof each === 'number' ? each === exit.status : each.signal === exit.signal;
  });
}

export function judged(exit: Exit, successes: SuccessStatus[] = []): Exit {
  return { ...exit, isSuccess: isListed(exit, successes) };
}

export function resultOfExit(exit: Exit | undefined): RunResult {
  if (isClean(exit)) return { result: 'success', exit };
  if (exit?.hasDumped) return { result: 'core-dump', exit };
  return { result: exit?.signal ? 'signal' : 'exit-code', exit };
}

/** For a run that has failed although its program may not have: `fallback` stands in for a success or no exit at all. */
export function resultOfFailure(exit: Exit | undefined, fallback: RunResult['result']): RunResult {
  return !exit || isClean(exit) ? { result: fallback, exit } : resultOfExit(exit);
}
