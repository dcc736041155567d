import { runServiceCommands } from '../../app/service-commands/run';
import { UserError } from '../../model/errors';
import { openTarget, type Subcommand } from './subcommand';

export const reload: Subcommand = async (given, options) => {
  const { workspace, terminal } = openTarget(options, 'change');
  const { files } = workspace;
  let status = 0;
  for (const file of files.requireKnown(given).flatMap((name) => files.named(name))) {
    try {
      if ((await runServiceCommands({ workspace, terminal, file, options: {} }, ['reload'])) !== 0) status = 1;
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      terminal.error(error.message);
      status = 1;
    }
  }
  return status;
};
