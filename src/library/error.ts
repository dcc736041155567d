/** What went wrong, for a program to decide by. More may be added. */
export type RcErrorCode =
  | 'NO_SUCH_SERVICE'
  | 'NO_SUCH_RUNLEVEL'
  | 'BAD_DEFINITION'
  | 'INVALID_ARGUMENT'
  | 'NOT_PERMITTED'
  | 'START_FAILED'
  | 'STOP_FAILED'
  | 'RESTART_FAILED'
  | 'RELOAD_FAILED'
  | 'TIMEOUT'
  | 'ABORTED'
  | 'FAILED';

/** A failure that the caller can act on: no such service, no permission, a start that failed. */
export class RcError extends Error {
  override readonly name: string = 'RcError';

  constructor(
    message: string,
    /** What a command printed, when one was run. */
    readonly output: string = '',
    readonly code: RcErrorCode = 'FAILED',
  ) {
    super(message);
  }
}
