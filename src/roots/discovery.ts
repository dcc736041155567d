/** Finds the projects that a folder lies in, and tells whether they can be trusted unnamed. */
import { basename, dirname, resolve } from 'node:path';
import { exists, ifPermitted, isDirectory, listFolder, readLink, readOptional, statOf } from '../system/files';
import { findUser, ownUid } from '../system/users';
import { mayHaveLostState, stateLink } from './project-state';
import { foreignOwner, isPlanted, loadedFrom, openFile } from './project-trust';
import { projectRoot, systemRoot, type Root } from './root';
import { folderIdentity, hasActiveServices, isFromEarlierBoot, stateFoldersOf } from './state-folders';

export const PROJECT_FILE = 'unitrc.yaml';
export const PROCFILE = 'Procfile';

/** A Procfile counts only where nothing else defines services: it may be there for another tool. */
export function projectFileIn(folder: string): string | undefined {
  const [yaml, procfile] = [`${folder}/${PROJECT_FILE}`, `${folder}/${PROCFILE}`];
  if ((exists(yaml) || readLink(yaml) !== undefined) && !isPlanted(yaml, folder)) return yaml;
  const hasScripts = isDirectory(`${folder}/init.d`) && !isPlanted(`${folder}/init.d`, folder);
  return exists(procfile) && !hasScripts && !isPlanted(procfile, folder) ? procfile : undefined;
}

/** The name of the project file that `unitrc up -f` has chosen. */
export const fileChoice = (state: string): string => `${state}/project-file`;

export function projectFileOf({ kind, home, run }: Root): string | undefined {
  if (kind !== 'project') return undefined;
  const chosen = readOptional(fileChoice(run));
  return chosen && !isPlanted(`${home}/${chosen}`, home) ? `${home}/${chosen}` : projectFileIn(home);
}

export interface FoundProject {
  folder: string;
  /** With `.rc` its file has another name, or has gone, as on another branch, while its services still run. */
  kind: 'unitrc.yaml' | 'Procfile' | 'init.d' | '.rc';
  distrust?: Distrust;
}

/** How another user could run commands through a project, as this one. */
interface Distrust {
  reason: string;
  /** A file's mode is at fault, and not its owner. */
  isOpen: boolean;
}

/** Root may own the settings, as after a container has written them. `file` is the project file. */
function distrustOf(folder: string, file?: string, trusted = [ownUid(), 0]): Distrust | undefined {
  const own = file === undefined ? [] : [file];
  const loaded = loadedFrom(folder);
  const foreign = [
    ...own.map((path) => foreignOwner(path, [ownUid()])),
    ...[folder, ...loaded].map((path) => foreignOwner(path, trusted)),
  ].find(Boolean);
  const reason = foreign ?? [...own, ...loaded].map(openFile).find(Boolean);
  return reason === undefined ? undefined : { reason, isOpen: foreign === undefined };
}

/**
 * For a folder that `up` or `down` was not given as a path. One that is mounted into a container keeps its owner from
 * the host, who is no other user here. Whoever started the container chose the folder of its first process.
 */
export function distrustOfUnnamed(folder: string): Distrust | undefined {
  const status = statOf(folder);
  const isMounted = status !== undefined && status.dev !== statOf(`${folder}/..`)?.dev;
  const fromHost = isMounted && (process.pid === 1 || !findUser(String(status.uid))) ? [status.uid] : [];
  return distrustOf(folder, projectFileIn(folder), [ownUid(), 0, ...fromHost]);
}

/** Some of its services run or have failed, or nothing tells any more whether they do. */
function isInUse(folder: string): boolean {
  const root = projectRoot(folder);
  if (mayHaveLostState(folder, root.run)) return true;
  return (hasActiveServices(root.run) || listFolder(`${root.run}/failed`).length > 0) && !isFromEarlierBoot(root);
}

function hasBeenRun(folder: string): boolean {
  return exists(`${projectRoot(folder).run}/softlevel`) || isInUse(folder);
}

function withAncestors(folder: string): string[] {
  return folder === '/' ? [folder] : [folder, ...withAncestors(dirname(folder))];
}

/** The path by which the shell reached a folder. It may pass through a link such as `current`, which is remembered. */
export function shellsNameFor(folder: string): string {
  const { PWD } = process.env;
  const wanted = folderIdentity(folder);
  const isSame = (path: string): boolean => wanted !== undefined && folderIdentity(path) === wanted;
  return (PWD?.startsWith('/') && withAncestors(resolve(PWD)).find(isSame)) || folder;
}

/** `withChosenFile` are the folders that `unitrc up -f` has run, which may have no .rc. */
function projectIn(folder: string, withChosenFile: string[]): FoundProject | undefined {
  if (systemRoot().configFolders.includes(folder)) return undefined;
  const file = projectFileIn(folder);
  if (file !== undefined) {
    const kind = basename(file) === PROCFILE ? 'Procfile' : 'unitrc.yaml';
    return { folder: shellsNameFor(folder), kind, distrust: distrustOf(folder, file) };
  }
  const hasScripts = isDirectory(`${folder}/init.d`) && (exists(`${folder}/runlevels`) || exists(`${folder}/.rc`));
  if (hasScripts) return { folder: shellsNameFor(folder), kind: 'init.d', distrust: distrustOf(folder) };
  const wasOurs = readLink(stateLink(folder)) !== undefined && !foreignOwner(`${folder}/.rc`, [ownUid()]);
  const isStillOurs = withChosenFile.includes(folder) || (wasOurs && isInUse(folder));
  return isStillOurs ? { folder: shellsNameFor(folder), kind: '.rc', distrust: distrustOf(folder) } : undefined;
}

/** The projects at and above the current folder, the nearest first. */
export function projectsAbove(): FoundProject[] {
  const here = ifPermitted('the current folder', () => process.cwd());
  if (here === undefined) return [];
  const chosen = stateFoldersOf(ownUid()).flatMap(({ path, claim }) =>
    claim && exists(fileChoice(path)) ? claim.real : [],
  );
  return withAncestors(here).flatMap((folder) => ifPermitted(folder, () => projectIn(folder, chosen)) ?? []);
}

/** The one that most commands stand in. A Procfile may be another tool's until it is run. */
export function nearestProject(): FoundProject | undefined {
  return projectsAbove().find(({ kind, folder }) => kind !== 'Procfile' || hasBeenRun(folder));
}

export const isChosen = ({ kind, distrust }: FoundProject): boolean => kind !== 'init.d' && distrust === undefined;
