import { convertUnit } from '../../convert';
import { baseFolders } from '../../runners/unit/directories';
import { STDOUT } from '../../system/descriptors';
import { systemRoot, userRoot } from '../../roots/root';
import { ownUid, requireUser } from '../../system/users';
import { terminalFor } from '../command-line';
import type { Subcommand } from './subcommand';

export const convert: Subcommand = ([file = ''], options) => {
  const isSystem = !options.user;
  const { unitscript, remarks } = convertUnit(file, {
    isSystem,
    user: requireUser(String(isSystem ? 0 : ownUid())),
    folders: baseFolders(isSystem ? systemRoot() : userRoot(process.env)),
  });
  const terminal = terminalFor(options);
  terminal.write(STDOUT, unitscript);
  if (remarks.length > 0) terminal.warn(remarks.join('\n'));
  return 0;
};
