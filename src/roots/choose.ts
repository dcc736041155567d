/** Which root a command means. `RULES` has the whole rule, and no other file decides any of it. */
import { basename, dirname, resolve } from 'node:path';
import { asShellWord } from '../formats/shell-words';
import { UserError } from '../model/errors';
import { isYes } from '../model/yes-no';
import { exists, explained, isDirectory } from '../system/files';
import { ownUid } from '../system/users';
import {
  PROJECT_FILE,
  distrustOfUnnamed,
  isChosen,
  nearestProject,
  projectFileIn,
  projectFileOf,
  projectsAbove,
  shellsNameFor,
  type FoundProject,
} from './discovery';
import { locateProject } from './project-state';
import { projectRoot, systemRoot, userRoot, type Root, type Variables } from './root';

/** What a command was given. */
interface Given {
  env: Variables;
  user?: boolean;
  system?: boolean;
  /** The operand of `up` or `down`. */
  folder?: string;
  /** The service's file, for a command that was called through its #! line. */
  script?: string;
}

interface Choice {
  root: Root;
  /** To tell the user, who may have meant another root. */
  note?: string;
  warning?: string;
}

/** A rule chooses, refuses by throwing, or leaves it to the next one. */
type Rule = (given: Given) => Choice | undefined;

/** For each kind of command, the rules in order. When none chooses, it means the machine. */
const RULES = {
  /** OpenRC's commands never look at the current folder. */
  openrc: [userFlag, rootVariable, userVariable],
  shebang: [userFlag, rootVariable, userVariable, placeOfScript],
  /** Inside a project that cannot be chosen, a report is about the machine, with a warning. */
  report: [systemFlag, userFlag, rootVariable, userVariable, callingScript, nearest(() => false)],
  /** Lint sources files, which may be another user's. */
  lint: [
    systemFlag,
    userFlag,
    rootVariable,
    userVariable,
    callingScript,
    nearest(({ distrust }) => Boolean(distrust), anyProject),
  ],
  /** The machine may have a service of the same name as the project's. */
  change: [systemFlag, userFlag, rootVariable, userVariable, callingScript, nearest(() => true)],
  /** These are run in a fresh checkout, where a Procfile has never been brought up. */
  'one-off': [systemFlag, userFlag, rootVariable, userVariable, callingScript, nearest(() => true, anyProject)],
  'up or down': [noSystemFlag, folderOperand, userFlag, rootVariable, scriptsHere, projectAbove],
} satisfies Record<string, Rule[]>;

export type Purpose = keyof typeof RULES;

export function choose(purpose: Purpose, given: Given): Choice {
  for (const rule of RULES[purpose]) {
    const choice = rule(given);
    if (choice) return choice;
  }
  return { root: systemRoot() };
}

/** For OpenRC's commands, and for our own processes. */
export function chooseRoot(env: Variables, user = false): Root {
  return choose('openrc', { env, user }).root;
}

function systemFlag({ system, user }: Given): Choice | undefined {
  if (system && user) throw new UserError('give --system or --user, not both');
  return system ? { root: systemRoot() } : undefined;
}

function noSystemFlag({ system }: Given): undefined {
  if (system) throw new UserError(`that is for projects and --user; "openrc" changes the machine's runlevel`);
}

function userFlag({ env, user }: Given): Choice | undefined {
  return user ? { root: userRoot(env) } : undefined;
}

function folderOperand({ folder, user }: Given): Choice | undefined {
  if (folder === undefined) return undefined;
  if (user) throw new UserError('give a folder or --user, not both');
  return { root: projectRoot(folder) };
}

function rootVariable({ env }: Given): Choice | undefined {
  return env.RC_ROOT ? { root: projectRoot(env.RC_ROOT, env.RC_SVCDIR) } : undefined;
}

function userVariable({ env }: Given): Choice | undefined {
  return isYes(env.RC_USER_SERVICES) ? { root: userRoot(env) } : undefined;
}

/** A command that a system service's script calls acts on the system, whatever its working directory. */
function callingScript({ env }: Given): Choice | undefined {
  return env.UNITRC_IN_SCRIPT ? { root: systemRoot() } : undefined;
}

/** A script in a project's or a user's init.d belongs there. Any other is the machine's for root, and else the user's. */
function placeOfScript({ env, script = '' }: Given): Choice | undefined {
  const home = basename(dirname(script)) === 'init.d' ? dirname(dirname(script)) : undefined;
  const user = env.XDG_RUNTIME_DIR && env.HOME ? userRoot(env) : undefined;
  if (home !== undefined) {
    const root = [systemRoot(), user].find((each) => each?.configFolders.includes(home));
    if (root) return { root };
    if (isProject(home)) return { root: projectRoot(home) };
  }
  return ownUid() !== 0 && user ? { root: user } : undefined;
}

/** True if the folder has been run as a project, even if its .rc is gone, or if it can only be a project. */
function isProject(home: string): boolean {
  if (exists(`${home}/.rc`) || exists(`${home}/${PROJECT_FILE}`) || locateProject(home).state) return true;
  return ownUid() !== 0 && isDirectory(`${home}/runlevels`);
}

function anyProject(): FoundProject | undefined {
  return projectsAbove()[0];
}

/** `refuses` says whether a project that cannot be chosen is an error. */
function nearest(refuses: (found: FoundProject) => boolean, find = nearestProject): Rule {
  return () => {
    const found = find();
    if (!found) return undefined;
    if (isChosen(found)) return choiceOf(found);
    if (refuses(found)) throw new UserError(`${whyNotChosen(found)}. Give --system for the machine's services`);
    return { root: systemRoot(), warning: `This is about the machine's services. ${whyNotChosen(found)}` };
  };
}

const currentFolder = (): string => explained('cannot find the current folder', () => process.cwd());

function scriptsHere(): Choice | undefined {
  const here = currentFolder();
  if (!isDirectory(`${here}/init.d`) || projectFileIn(here)) return undefined;
  requireTrusted(here);
  return { root: projectRoot(shellsNameFor(here)) };
}

/** It chooses or refuses, so that `up` and `down` never mean the machine. */
function projectAbove(): Choice {
  const [found] = projectsAbove();
  if (!found) throw noProjectIn(currentFolder());
  if (!isChosen(found)) throw new UserError(whyNotChosen(found));
  return choiceOf(found);
}

function choiceOf({ folder, kind }: FoundProject): Choice {
  const root = projectRoot(folder);
  const file = resolve(folder, basename(projectFileOf(root) ?? kind));
  return { root, note: `Project ${file} (--system is for the machine's services)` };
}

/** Whether the first operand of `up` is a project's folder, and not a service of the project that is meant without it. */
export function isFolderOperand(word: string, env: Variables, hasService: (root: Root) => boolean): boolean {
  if (word.includes('/') || word === '.' || word === '..') return true;
  if (!isDirectory(`${word}/init.d`)) {
    if (!isDirectory(word) || !projectFileIn(word)) return false;
    // A service's name wins over a folder of that name, which often holds its sources and may have its own Procfile.
    if (hasService(projectRoot(env.RC_ROOT || (projectsAbove()[0]?.folder ?? '.')))) return false;
  }
  // A bare word may have been meant as a service, and anyone who can write here can make a folder of that name.
  requireTrusted(resolve(word));
  return true;
}

function requireTrusted(folder: string): void {
  const distrust = distrustOfUnnamed(folder);
  if (distrust) throw new UserError(whyNotChosen({ folder, distrust }));
}

function whyNotChosen({ folder, distrust }: Pick<FoundProject, 'folder' | 'distrust'>): string {
  const setting = `set RC_ROOT=${asShellWord(folder)}`;
  if (distrust === undefined) return `${folder} is a project with an init.d; to act on it, ${setting}`;
  if (distrust.isOpen) return distrust.reason;
  return `${distrust.reason}, so its project is not chosen; if you trust it, ${setting}`;
}

export function noProjectIn(folder: string): UserError {
  const fix = exists(`${folder}/unitrc.yml`) ? `rename unitrc.yml to ${PROJECT_FILE}` : '"unitrc init" makes one';
  return new UserError(`${folder} has no init.d, ${PROJECT_FILE} or Procfile; ${fix}`);
}
