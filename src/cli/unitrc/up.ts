/** unitrc up and down. */
import { bringDown, bringUp } from '../../boot/detached';
import { becomeKeeper } from '../../boot/up';
import { Workspace } from '../../catalog/workspace';
import { UserError } from '../../model/errors';
import { isFolderOperand, noProjectIn } from '../../roots/choose';
import type { Root } from '../../roots/root';
import { isDirectory } from '../../system/files';
import { openTarget, type Subcommand } from './subcommand';

export const up: Subcommand<{ runlevel?: string; detach?: boolean }> = (operands, options) => {
  const [first = ''] = operands;
  const isService = (root: Root): boolean => new Workspace(root).files.named(first).length > 0;
  const folder = operands.length > 0 && isFolderOperand(first, process.env, isService) ? first : undefined;
  const { workspace, terminal } = openTarget({ ...options, isForeground: !options.detach }, 'up or down', folder);
  const { root, files, runlevels, config } = workspace;
  files.requireReadable();
  if (!files.project && !root.configFolders.some((each) => isDirectory(`${each}/init.d`))) throw noProjectIn(root.home);
  const runlevel = options.runlevel ?? config.defaultRunlevel;
  if (!runlevels.exists(runlevel) || ['single', 'shutdown'].includes(runlevel))
    throw new UserError(`${runlevel}: not a runlevel to stay in`);
  const names = files.requireKnown(operands.slice(folder === undefined ? 0 : 1));
  const goal = { runlevel, only: names.length > 0 ? names : undefined };
  return options.detach ? bringUp(workspace, terminal, goal) : becomeKeeper(workspace, terminal, goal);
};

export const down: Subcommand = ([folder], options) => {
  const { workspace, terminal } = openTarget(options, 'up or down', folder);
  return bringDown(workspace, terminal);
};
