/** swclock: for a machine with no hardware clock, keeps the time as the date of a file. */
import { statSync, utimesSync } from 'node:fs';
import { dirname } from 'node:path';
import type { OptionTable } from '../formats/getopt';
import { UserError } from '../model/errors';
import { exists, explained, makeFolder, withFile } from '../system/files';
import { setTime } from '../system/machine';
import { COMMON_OPTIONS, optionsOf } from './common-options';
import type { Helper } from './relay/helper-call';

export const OPTIONS = {
  save: { short: 's', help: "set the file's date to the present time" },
  warn: { short: 'w', help: 'only warn if the file is missing' },
  ...COMMON_OPTIONS,
} satisfies OptionTable;

export const swclock: Helper = (call, { workspace: { root, clock } }) => {
  const options = optionsOf(call, OPTIONS, '[options] [FILE]');
  const [given] = options.operands;
  const file = given === undefined ? `${root.cache}/shutdowntime` : call.path(given);

  if (options.has('save')) {
    const seconds = clock.wall() / 1000;
    explained(`cannot save the time in ${file}`, () => {
      if (given === undefined) makeFolder(dirname(file));
      withFile(file, 'a', () => utimesSync(file, seconds, seconds), 0o644);
    });
  } else if (options.has('warn') && !exists(file)) {
    call.terminal.warn(`swclock: ${file} does not exist, so the clock was not set`);
  } else {
    const { mtimeMs } = explained(file, () => statSync(file));
    if (root.kind !== 'system') throw new UserError("only the system's services may set the clock");
    setTime(mtimeMs);
  }
  return 0;
};
