/** Opens the root that a `unitrc` command acts on. */
import type { Workspace } from '../../catalog/workspace';
import { UserError } from '../../model/errors';
import type { Terminal } from '../../report/terminal';
import { choose, noProjectIn, type Purpose } from '../../roots/choose';
import { isDirectory } from '../../system/files';
import { openWorkspace, type CommonOptions } from '../command-line';

export interface TargetOptions extends CommonOptions {
  system?: boolean;
}

export function openTarget(
  options: TargetOptions,
  purpose: Purpose = 'report',
  folder?: string,
): { workspace: Workspace; terminal: Terminal } {
  const { root, note, warning } = choose(purpose, {
    env: process.env,
    user: options.user,
    system: options.system,
    folder,
  });
  const target = openWorkspace(options, root);
  if (note) target.terminal.note(note);
  if (warning) target.terminal.warn(warning);
  return target;
}

/** Before anything is started: there must be services, and a project file must be readable as a whole. */
export function requireServices({ root, files }: Workspace): void {
  const problems = files.project?.problems() ?? [];
  if (problems.length > 0) throw new UserError(problems.join('\n'));
  if (!files.project && !root.configFolders.some((each) => isDirectory(`${each}/init.d`))) throw noProjectIn(root.home);
}
