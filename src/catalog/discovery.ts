/** Finds the project that a folder lies in. Only `unitrc` asks: OpenRC's commands never look at the current folder. */
import { statSync } from 'node:fs';
import { basename, dirname, resolve } from 'node:path';
import { MirrorReader } from '../store/mirror/reader';
import { exists, ifPermitted, isDirectory } from '../system/files';
import { stateLink } from '../roots/project-state';
import { foreignOwner, loadedFrom, openFile } from '../roots/project-trust';
import { projectRoot, systemRoot } from '../roots/root';
import { ownUid } from '../system/users';
import { PROCFILE, projectFileIn } from './project-file';

export interface FoundProject {
  folder: string;
  /** With `.rc` its file has gone, as on another branch, and its services still run. */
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
export function distrustOf(folder: string, file?: string, trusted = [ownUid(), 0]): Distrust | undefined {
  const own = file === undefined ? [] : [file];
  const loaded = loadedFrom(folder);
  const foreign = [
    ...own.map((path) => foreignOwner(path, [ownUid()])),
    ...[folder, ...loaded].map((path) => foreignOwner(path, trusted)),
  ].find(Boolean);
  const reason = foreign ?? [...own, ...loaded].map(openFile).find(Boolean);
  return reason === undefined ? undefined : { reason, isOpen: foreign === undefined };
}

function withAncestors(folder: string): string[] {
  return folder === '/' ? [folder] : [folder, ...withAncestors(dirname(folder))];
}

/** The path by which the shell reached a folder. It may pass through a link such as `current`, which is remembered. */
export function shellsNameFor(folder: string): string {
  const { PWD } = process.env;
  const wanted = ifPermitted(folder, () => statSync(folder, { bigint: true }));
  const isSame = (path: string): boolean => {
    const status = ifPermitted(path, () => statSync(path, { bigint: true }));
    return status !== undefined && status.ino === wanted?.ino && status.dev === wanted.dev;
  };
  return (PWD?.startsWith('/') && withAncestors(resolve(PWD)).find(isSame)) || folder;
}

function projectIn(folder: string): FoundProject | undefined {
  if (systemRoot().configFolders.includes(folder)) return undefined;
  const file = projectFileIn(folder);
  if (file !== undefined) {
    const kind = basename(file) === PROCFILE ? 'Procfile' : 'unitrc.yaml';
    return { folder: shellsNameFor(folder), kind, distrust: distrustOf(folder, file) };
  }
  const hasScripts = isDirectory(`${folder}/init.d`) && (exists(`${folder}/runlevels`) || exists(`${folder}/.rc`));
  if (hasScripts) return { folder: shellsNameFor(folder), kind: 'init.d', distrust: distrustOf(folder) };
  const wasOurs = exists(stateLink(folder)) && !foreignOwner(`${folder}/.rc`, [ownUid()]);
  const stillRuns = wasOurs && new MirrorReader(projectRoot(folder)).active().length > 0;
  return stillRuns ? { folder: shellsNameFor(folder), kind: '.rc', distrust: distrustOf(folder) } : undefined;
}

/** The projects at and above the current folder, the nearest first. */
export function projectsAbove(): FoundProject[] {
  const here = ifPermitted('the current folder', () => process.cwd());
  return here === undefined ? [] : withAncestors(here).flatMap((folder) => ifPermitted(folder, projectIn) ?? []);
}

/** The one that a command other than `up` and `down` stands in. A Procfile may be another tool's until it is run. */
export function nearestProject(): FoundProject | undefined {
  const isRunning = (folder: string): boolean => new MirrorReader(projectRoot(folder)).names().length > 0;
  return projectsAbove().find(({ kind, folder }) => kind !== 'Procfile' || isRunning(folder));
}

export const isChosen = ({ kind, distrust }: FoundProject): boolean => kind !== 'init.d' && distrust === undefined;
