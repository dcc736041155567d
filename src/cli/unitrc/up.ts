import { resolve } from 'node:path';
import { projectsAbove } from '../../catalog/discovery';
import { projectFileIn } from '../../catalog/project-file';
import { Workspace } from '../../catalog/workspace';
import { noSuchService } from '../../formats/suggest';
import { UserError } from '../../model/errors';
import { isDirectory } from '../../system/files';
import { projectRoot } from '../../roots/root';
import { subcommand } from './subcommand';
import { openProject, requireServices, requireTrusted } from './target';

function isService(name: string): boolean {
  const folder = process.env.RC_ROOT || (projectsAbove()[0]?.folder ?? '.');
  const { files } = new Workspace(projectRoot(folder));
  return files.withCopies([name]).every((each) => files.find(each));
}

const isPath = (word: string): boolean => word.includes('/') || word === '.' || word === '..';

/** A service's name wins over a folder of that name, which often holds its sources and may have its own Procfile. */
function isProjectFolder(word: string): boolean {
  if (isPath(word) || isDirectory(`${word}/init.d`)) return true;
  return isDirectory(word) && projectFileIn(word) !== undefined && !isService(word);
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
    const folder = first !== undefined && isProjectFolder(first) ? first : undefined;
    // A bare word may have been meant as a service, and anyone who can write here can make a folder of that name.
    if (folder !== undefined && !isPath(folder)) requireTrusted(resolve(folder));
    const { workspace, terminal } = openProject({ ...options, isForeground: !options.detach }, folder);
    const { files, runlevels, config } = workspace;
    requireServices(workspace);
    const runlevel = options.runlevel ?? config.defaultRunlevel;
    if (!runlevels.exists(runlevel) || ['single', 'shutdown'].includes(runlevel))
      throw new UserError(`${runlevel}: not a runlevel to stay in`);
    const names = [...new Set(files.withCopies(operands.slice(folder === undefined ? 0 : 1)))];
    const unknown = names.find((name) => !files.find(name));
    if (unknown !== undefined) throw noSuchService(unknown, files.names());

    const goal = { runlevel, only: names.length > 0 ? names : undefined };
    if (options.detach) return (await import('../../boot/up-detached')).startDetached(workspace, terminal, goal);
    return (await import('../../boot/up')).becomeKeeper(workspace, terminal, goal);
  },
);
