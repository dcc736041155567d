import { UserError } from '../../model/errors';
import { isDirectory } from '../../system/files';
import { chooseRoot, projectRoot } from '../../system/root';
import { openWorkspace } from '../command-line';
import { subcommand } from './subcommand';

export const up = subcommand<{ runlevel?: string }>(
  (program) =>
    program
      .command('up')
      .description("run a project's services in the foreground, with their logs, until Ctrl-C")
      .argument('[DIR]', 'the folder that holds init.d; RC_ROOT or this one by default')
      .option('-r, --runlevel <RUNLEVEL>', 'enter this runlevel instead of the default one'),
  async ([folder], options) => {
    if (options.user && folder !== undefined) throw new UserError('give a folder or --user, not both');
    const root = options.user ? chooseRoot(process.env, true) : projectRoot(folder ?? (process.env.RC_ROOT || '.'));
    if (!root.configFolders.some((each) => isDirectory(`${each}/init.d`)))
      throw new UserError(`${root.home} has no init.d; "unitrc init" makes one`);
    const { workspace, terminal } = openWorkspace(options, root);
    const runlevel = options.runlevel ?? workspace.config.defaultRunlevel;
    if (!workspace.runlevels.exists(runlevel) || ['single', 'shutdown'].includes(runlevel))
      throw new UserError(`${runlevel}: not a runlevel to stay in`);
    return (await import('../../boot/up')).runInForeground(workspace, terminal, runlevel);
  },
);
