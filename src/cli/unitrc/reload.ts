import { noSuchService } from '../../formats/suggest';
import { UserError } from '../../model/errors';
import { runServiceCommands } from '../service-command';
import { subcommand } from './subcommand';
import { openTarget } from './target';

export const reload = subcommand(
  (program) =>
    program
      .command('reload')
      .description('have running services read their settings again')
      .argument('<NAME...>', 'the services'),
  async (given, options) => {
    const { workspace, terminal } = openTarget(options, 'change');
    const { files } = workspace;
    const services = [...new Set(files.withCopies(given))].map((name) => {
      const file = files.find(name);
      if (!file) files.requireReadable();
      if (!file) throw noSuchService(name, files.names());
      return file;
    });
    let failed = false;
    for (const file of services) {
      try {
        if ((await runServiceCommands({ workspace, terminal, file, options: {} }, ['reload'])) !== 0) failed = true;
      } catch (error) {
        if (!(error instanceof UserError)) throw error;
        terminal.error(error.message);
        failed = true;
      }
    }
    return Number(failed);
  },
);
