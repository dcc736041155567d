/** Which services a `unitrc` command acts on: those that were asked for, or else the project of the current folder. */
import { resolve } from 'node:path';
import {
  distrustOf,
  isChosen,
  nearestProject,
  projectsAbove,
  shellsNameFor,
  type FoundProject,
} from '../../catalog/discovery';
import { PROJECT_FILE, projectFileIn } from '../../catalog/project-file';
import type { Workspace } from '../../catalog/workspace';
import { UserError } from '../../model/errors';
import type { Terminal } from '../../report/terminal';
import { exists, explained, isDirectory, statOf } from '../../system/files';
import { chooseRoot, projectRoot, systemRoot, type Root } from '../../roots/root';
import { asShellWord } from '../../system/shell-words';
import { findUser, ownUid } from '../../system/users';
import { openWorkspace, type CommonOptions } from '../command-line';

export interface TargetOptions extends CommonOptions {
  system?: boolean;
}

export interface Target {
  workspace: Workspace;
  terminal: Terminal;
}

/** Undefined when neither a flag nor the environment says. */
function namedRoot({ system, user }: TargetOptions): Root | undefined {
  if (system && user) throw new UserError('give --system or --user, not both');
  if (system) return systemRoot();
  const root = chooseRoot(process.env, user);
  // A command that a system service's script calls acts on the system, whatever its working directory.
  return root.kind !== 'system' || process.env.UNITRC_IN_SCRIPT ? root : undefined;
}

function whyNotChosen({ folder, distrust }: Pick<FoundProject, 'folder' | 'distrust'>): string {
  const setting = `set RC_ROOT=${asShellWord(folder)}`;
  if (distrust === undefined) return `${folder} is a project with an init.d; to act on it, ${setting}`;
  return distrust.isOpen
    ? distrust.reason
    : `${distrust.reason}, so its project is not chosen; if you trust it, ${setting}`;
}

/**
 * A folder that is mounted into a container keeps its owner from the host, who is no other user here. Whoever started
 * the container chose the folder of its first process.
 */
function ownerFromHost(folder: string): number[] {
  const status = statOf(folder);
  const isMounted = status !== undefined && status.dev !== statOf(`${folder}/..`)?.dev;
  return isMounted && (process.pid === 1 || !findUser(String(status.uid))) ? [status.uid] : [];
}

/** For a folder that was not named by a path. */
export function requireTrusted(folder: string): void {
  const distrust = distrustOf(folder, projectFileIn(folder), [ownUid(), 0, ...ownerFromHost(folder)]);
  if (distrust) throw new UserError(whyNotChosen({ folder, distrust }));
}

function openFound(options: TargetOptions, { folder, kind }: FoundProject): Target {
  const target = openWorkspace(options, projectRoot(folder));
  target.terminal.note(`Project ${resolve(folder, kind)} (--system is for the machine's services)`);
  return target;
}

/**
 * Inside a project that cannot be chosen, a report is about the system, with a warning. A command that `changes`
 * anything refuses instead, since the system may have a service of the same name. One that `sources` the files that it
 * is given refuses where they may be another user's.
 */
export function openTarget(options: TargetOptions, { changes = false, sources = false } = {}): Target {
  const named = namedRoot(options);
  if (named) return openWorkspace(options, named);
  const found = nearestProject();
  if (found && isChosen(found)) return openFound(options, found);
  if (found && (changes || (sources && found.distrust)))
    throw new UserError(`${whyNotChosen(found)}. Give --system for the machine's services`);
  const target = openWorkspace(options, systemRoot());
  if (found) target.terminal.warn(`This is about the machine's services. ${whyNotChosen(found)}`);
  return target;
}

/** For `up` and `down`, which never act on the system. `folder` is one that the command line names. */
export function openProject(options: TargetOptions, folder?: string): Target {
  if (options.system) throw new UserError(`that is for projects and --user; "openrc" changes the machine's runlevel`);
  if (options.user && folder !== undefined) throw new UserError('give a folder or --user, not both');
  if (options.user) return openWorkspace(options);
  if (folder !== undefined) return openWorkspace(options, projectRoot(folder));
  if (process.env.RC_ROOT) return openWorkspace(options);

  const here = explained('cannot find the current folder', () => process.cwd());
  if (isDirectory(`${here}/init.d`) && !projectFileIn(here)) {
    requireTrusted(here);
    return openWorkspace(options, projectRoot(shellsNameFor(here)));
  }
  const [found] = projectsAbove();
  if (found && isChosen(found)) return openFound(options, found);
  throw found ? new UserError(whyNotChosen(found)) : noProjectIn(here);
}

function noProjectIn(folder: string): UserError {
  const fix = exists(`${folder}/unitrc.yml`) ? `rename unitrc.yml to ${PROJECT_FILE}` : '"unitrc init" makes one';
  return new UserError(`${folder} has no init.d, ${PROJECT_FILE} or Procfile; ${fix}`);
}

/** Before anything is started: there must be services, and a project file must be readable as a whole. */
export function requireServices({ root, files }: Workspace): void {
  const problems = files.project?.problems() ?? [];
  if (problems.length > 0) throw new UserError(problems.join('\n'));
  if (!files.project && !root.configFolders.some((each) => isDirectory(`${each}/init.d`))) throw noProjectIn(root.home);
}
