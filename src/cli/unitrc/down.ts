import { subcommand } from './subcommand';
import { openProject } from './target';

export const down = subcommand(
  (program) =>
    program
      .command('down')
      .description("stop all of a project's services")
      .argument('[DIR]', "the project's folder; RC_ROOT or the project of this folder by default"),
  async ([folder], options) => {
    const { workspace, terminal } = openProject(options, folder);
    const { withManager } = await import('../../app/manager');
    const { changeRunlevel } = await import('../../app/runlevel');
    const failed = await withManager(workspace, terminal, {}, (manager) =>
      changeRunlevel(manager, { runlevel: 'shutdown' }),
    );
    return Number(failed.length > 0);
  },
);
