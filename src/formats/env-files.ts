/** Reads a file of variables, in any of the formats that services name. */
import { UserError } from '../model/errors';
import type { Environment } from '../model/launch';
import { describeProblem } from '../model/service';
import { textOf } from '../system/bytes';
import { readBounded } from '../system/files';
import { parseDotenv } from './dotenv';
import { decodeForShell } from './text';

/** Values are bytes: only a byte-order mark, UTF-16 and line ends are decoded. */
function textIn(path: string): string {
  return textOf(decodeForShell(readBounded(path)));
}

/** What a `.env` file sets; see `parseDotenv`. It throws a UserError with a FILE:LINE line for each mistake. */
export function readDotenv(path: string, outer: Environment, winner: 'file' | 'outer'): Environment {
  const { values, problems } = parseDotenv(textIn(path), path, outer, winner);
  if (problems.length > 0) throw new UserError(problems.map(describeProblem).join('\n'));
  return values;
}
