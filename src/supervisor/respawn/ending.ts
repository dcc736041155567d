import { describeProblem, type HealthProblem } from '../../checks/probes';
import { UserError, messageOf } from '../../model/errors';
import type { Exit } from '../../model/launch';
import type { Watched } from '../../process/forks';
import { describeExit } from '../../process/launching';
import { resultOfExit, type RunResult } from '../../model/run-result';

/** How one process of a supervised daemon came to an end. `exit` is unset when nobody saw its status. */
export type Ending =
  | { kind: 'exited'; exit?: Exit }
  | { kind: 'unhealthy'; exit?: Exit; problem: HealthProblem }
  | { kind: 'not launched'; exit?: undefined; error: string; result?: RunResult['result'] }
  /** It never got ready, or a hook of its run has failed. */
  | { kind: 'failed'; exit?: Exit; error: string; result: RunResult['result'] }
  | { kind: 'unsupervised'; exit?: undefined };

/** One process of the daemon, from its launch to its exit. */
export interface Run extends Watched {
  /** Rejects if it ends first. */
  ready: Promise<void>;
  /** Resolves if its own watchdog finds it unhealthy. */
  unresponsive?: Promise<HealthProblem>;
  /** For when its start is over. */
  startWatchdog?: () => void;
}

export class HookFailure extends UserError {
  constructor(
    message: string,
    readonly result: RunResult['result'],
  ) {
    super(message);
  }
}

export function notLaunched(error: unknown): Ending {
  return {
    kind: 'not launched',
    error: messageOf(error),
    result: error instanceof HookFailure ? error.result : undefined,
  };
}

export function endingOf({ endedBy }: Run, exit: Exit | undefined): Ending {
  return exit || endedBy === undefined ? { kind: 'exited', exit } : { kind: 'unsupervised' };
}

/** Completes "it ...", for an exit whose status may have been lost. */
export function describeEnd(exit: Exit | undefined): string {
  return exit ? describeExit(exit) : 'ended';
}

/** Completes "it ...". */
export function describeEnding(ending: Ending): string {
  switch (ending.kind) {
    case 'exited':
      return describeEnd(ending.exit);
    case 'unhealthy':
      return `was ended when its health check ${describeProblem(ending.problem)}`;
    case 'not launched':
      return `could not be respawned (${ending.error})`;
    case 'failed':
      return `failed (${ending.error})`;
    case 'unsupervised':
      return 'ended while it had no supervisor';
  }
}

export function withoutOutput(ending: Ending): Ending {
  return ending.kind === 'unhealthy' ? { ...ending, problem: { summary: ending.problem.summary } } : ending;
}

export function resultOfEnding(ending: Ending): RunResult {
  const { exit } = ending;
  if (ending.kind === 'unhealthy') return { result: 'watchdog', exit };
  if (ending.kind === 'not launched' || ending.kind === 'failed') return { result: ending.result ?? 'exit-code', exit };
  return resultOfExit(exit);
}
