/** unitrc up and down. */
import { dirname } from 'node:path';
import { bringDown, bringUp } from '../../boot/detached';
import { becomeKeeper } from '../../boot/up';
import { Workspace } from '../../catalog/workspace';
import { UserError } from '../../model/errors';
import { isFolderOperand, noProjectIn } from '../../roots/choose';
import type { Root } from '../../roots/root';
import { isDirectory, statOf } from '../../system/files';
import { openProject } from './project-file';
import { openTarget, refuseEmpty, type Subcommand } from './subcommand';

interface UpOptions {
  runlevel?: string;
  detach?: boolean;
  file?: string;
  timeout?: number;
}

export const up: Subcommand<UpOptions> = (operands, options) => {
  const [first = ''] = operands;
  const isService = (root: Root): boolean => new Workspace(root).files.named(first).length > 0;
  // Beside --file, every operand is a service.
  const isPlace = options.file === undefined && operands.length > 0 && isFolderOperand(first, process.env, isService);
  const place = isPlace ? first : undefined;
  const file = options.file ?? (place !== undefined && statOf(place)?.isFile() ? place : undefined);
  const { workspace, terminal } = openProject({ ...options, file, isForeground: !options.detach }, 'up or down', place);
  const { root, files, runlevels, config } = workspace;
  files.requireReadable();
  if (!files.project && !root.configFolders.some((each) => isDirectory(`${each}/init.d`))) throw noProjectIn(root.home);
  const runlevel = options.runlevel ?? config.defaultRunlevel;
  if (!runlevels.exists(runlevel) || ['single', 'shutdown'].includes(runlevel))
    throw new UserError(`${runlevel}: not a runlevel to stay in`);
  const names = files.requireKnown(operands.slice(isPlace ? 1 : 0));
  const goal = { runlevel, only: names.length > 0 ? names : undefined, timeoutMs: options.timeout || undefined };
  return options.detach ? bringUp(workspace, terminal, goal) : becomeKeeper(workspace, terminal, goal);
};

export const down: Subcommand = ([folder], options) => {
  refuseEmpty("the folder's name", folder);
  const isFile = folder !== undefined && statOf(folder)?.isFile();
  const { workspace, terminal } = openTarget(options, 'up or down', isFile ? dirname(folder) : folder);
  return bringDown(workspace, terminal);
};
