import { Workspace } from '../../catalog/workspace';
import { noSuchService } from '../../formats/suggest';
import { UserError } from '../../model/errors';
import { isFolderOperand } from '../../roots/choose';
import type { Root } from '../../roots/root';
import { subcommand } from './subcommand';
import { openTarget, requireServices } from './target';

function hasService(root: Root, name: string): boolean {
  const { files } = new Workspace(root);
  return files.withCopies([name]).every((each) => files.find(each));
}

export const up = subcommand<{ runlevel?: string; detach?: boolean }>(
  (program) =>
    program
      .command('up')
      .usage('[options] [DIR] [NAME...]')
      .description("run a project's services in the foreground, with their logs, until Ctrl-C")
      .argument('[DIR]', "the project's folder; RC_ROOT or the project of this folder by default")
      .argument('[NAME...]', 'start only these services, and what they need')
      .option('-d, --detach', 'start the services and return, leaving them running')
      .option('-r, --runlevel <RUNLEVEL>', 'enter this runlevel instead of the default one'),
  async (operands, options) => {
    const [first] = operands;
    const isFolder = first !== undefined && isFolderOperand(first, process.env, (root) => hasService(root, first));
    const folder = isFolder ? first : undefined;
    const { workspace, terminal } = openTarget({ ...options, isForeground: !options.detach }, 'up or down', folder);
    const { files, runlevels, config } = workspace;
    requireServices(workspace);
    const runlevel = options.runlevel ?? config.defaultRunlevel;
    if (!runlevels.exists(runlevel) || ['single', 'shutdown'].includes(runlevel))
      throw new UserError(`${runlevel}: not a runlevel to stay in`);
    const names = [...new Set(files.withCopies(operands.slice(folder === undefined ? 0 : 1)))];
    const unknown = names.find((name) => !files.find(name));
    if (unknown !== undefined) throw noSuchService(unknown, files.names());

    const goal = { runlevel, only: names.length > 0 ? names : undefined };
    if (options.detach) return (await import('../../boot/detached')).bringUp(workspace, terminal, goal);
    return (await import('../../boot/up')).becomeKeeper(workspace, terminal, goal);
  },
);
