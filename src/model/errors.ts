/** A failure that the user can act on: it is shown as its message, never as a stack trace. */
export class UserError extends Error {
  constructor(
    message: string,
    readonly exitStatus = 1,
  ) {
    super(message);
  }
}

/** For a path that was looked for, with the code that opening it would have given. */
export function missingFile(message: string): UserError {
  return Object.assign(new UserError(message), { code: 'ENOENT' });
}

/** What `work` returns, or nothing once `report` has been told of the user's mistake in it. */
export function attempt<T>(work: () => T, report?: (message: string) => void): T | undefined {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    report?.(error.message);
    return undefined;
  }
}

/** As `attempt`, for work after which init has to go on whatever the error. */
export function orReport<T>(work: () => T, report: (message: string) => void): T | undefined {
  try {
    return work();
  } catch (error) {
    return void report(messageOf(error));
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The `ENOENT`-style code of a failed system call, or SQLite's. */
export function codeOf(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error && typeof error.code === 'string' ? error.code : undefined;
}

const PASSING = ['EIO', 'ENOMEM', 'EMFILE', 'ENFILE', 'ENOBUFS', 'EAGAIN', 'EINTR', 'ESTALE', 'ETIMEDOUT'];

/** The machine was short of something, or a disk did not answer: the same call may work a moment later. */
export function isPassing(error: unknown): boolean {
  return PASSING.includes(codeOf(error) ?? '');
}

/** A mistake of the user's or a failed system call, and so no bug of ours. */
export function isExpected(error: unknown): boolean {
  return error instanceof UserError || codeOf(error) !== undefined;
}

/** Processes have outlived their stop. */
export class StopRefused extends UserError {}

/** Whether a stop or a clean-up that met this error may have left processes, and is worth another try. */
export function isUnfinished(error: unknown): boolean {
  return error instanceof StopRefused || isPassing(error);
}
