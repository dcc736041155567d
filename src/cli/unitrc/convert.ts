import { baseFolders } from '../../runners/unit/directories';
import { STDOUT } from '../../system/descriptors';
import { systemRoot, userRoot } from '../../roots/root';
import { ownUid, requireUser } from '../../system/users';
import { terminalFor } from '../command-line';
import { subcommand } from './subcommand';

export const convert = subcommand(
  (program) =>
    program
      .command('convert')
      .description('print a systemd service as a unitscript, with its socket or timer')
      .argument('<FILE>', 'the .service file'),
  async ([file = ''], options) => {
    const { convertUnit } = await import('../../convert');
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
  },
);
