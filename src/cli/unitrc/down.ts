import { subcommand } from './subcommand';
import { openTarget } from './target';

export const down = subcommand(
  (program) =>
    program
      .command('down')
      .description("stop all of a project's services")
      .argument('[DIR]', "the project's folder; RC_ROOT or the project of this folder by default"),
  async ([folder], options) => {
    const { workspace, terminal } = openTarget(options, 'up or down', folder);
    return (await import('../../boot/detached')).bringDown(workspace, terminal);
  },
);
