import { writeSync } from 'node:fs';
import { UserError, codeOf, messageOf } from '../model/errors';

/** Resolves with the exit status; a resident one never does. */
export type Main = (args: string[]) => number | Promise<number>;

/** Without the addon, since it may be what is missing. */
export function fail(program: string, error: unknown): never {
  const isExpected = error instanceof UserError || codeOf(error) !== undefined;
  const text = isExpected
    ? messageOf(error)
    : `internal error: ${process.env.UNITRC_TRACE && error instanceof Error ? error.stack : messageOf(error)}`;
  const lines = text
    .split('\n')
    .map(
      (line, index) =>
        ` * ${index === 0 && !line.startsWith('/') ? `${program}: ` : ''}${line.replace(/\p{Cc}/gu, '?')}\n`,
    );
  try {
    if (text) writeSync(2, lines.join(''));
  } catch {
    // There is nowhere left to say it; the status still tells.
  }
  process.exit(error instanceof UserError ? error.exitStatus : 1);
}

export function runToExit(program: string, run: () => Promise<number>): void {
  process.on('uncaughtException', (error) => fail(program, error));
  run().then(
    (status) => process.exit(status),
    (error: unknown) => fail(program, error),
  );
}
