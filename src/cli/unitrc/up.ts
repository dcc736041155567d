import { UserError } from '../../model/errors';
import { subcommand } from './subcommand';
import { openProject, requireServices } from './target';

export const up = subcommand<{ runlevel?: string }>(
  (program) =>
    program
      .command('up')
      .description("run a project's services in the foreground, with their logs, until Ctrl-C")
      .argument('[DIR]', "the project's folder; RC_ROOT or the project of this folder by default")
      .option('-r, --runlevel <RUNLEVEL>', 'enter this runlevel instead of the default one'),
  async ([folder], options) => {
    const { workspace, terminal } = openProject(options, folder);
    requireServices(workspace);
    const runlevel = options.runlevel ?? workspace.config.defaultRunlevel;
    if (!workspace.runlevels.exists(runlevel) || ['single', 'shutdown'].includes(runlevel))
      throw new UserError(`${runlevel}: not a runlevel to stay in`);
    return (await import('../../boot/up')).becomeKeeper(workspace, terminal, { runlevel });
  },
);
