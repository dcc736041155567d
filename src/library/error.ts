/** A failure that the caller can act on: no such service, no permission, a start that failed. */
export class RcError extends Error {
  override readonly name: string = 'RcError';

  constructor(
    message: string,
    /** What a command printed, when one was run. */
    readonly output: string = '',
  ) {
    super(message);
  }
}
