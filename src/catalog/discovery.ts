/** Finds the project that a folder lies in. Only `unitrc` asks: OpenRC's commands never look at the current folder. */
import { statSync } from 'node:fs';
import { basename, dirname, resolve } from 'node:path';
import { MirrorReader } from '../store/mirror-reader';
import { exists, ifPermitted, isDirectory, lstatOf, statOf } from '../system/files';
import { stateLink } from '../system/project-state';
import { projectRoot, systemRoot } from '../system/root';
import { ownUid } from '../system/users';
import { PROCFILE, projectFileIn } from './project-file';

export interface FoundProject {
  folder: string;
  /** With `.rc` its file has gone, as on another branch, and its services still run. */
  kind: 'unitrc.yaml' | 'Procfile' | 'init.d' | '.rc';
  /** A file of it that another user controls, and through which they could run commands as this one. */
  foreign?: { path: string; uid: number };
}

/** What is loaded from beside the project file. Root may own these, as after a container has written them. */
const LOADED = ['.env', 'rc.conf', 'rc.conf.d', 'rc.plugins', 'init.d', 'conf.d', 'runlevels'];

function ownersOf(path: string): number[] {
  return [lstatOf, statOf].flatMap((look) => look(path)?.uid ?? []);
}

function foreignPart(folder: string, file: string): FoundProject['foreign'] {
  const foreign = (path: string, trusted: number[]) =>
    ownersOf(path).flatMap((uid) => (trusted.includes(uid) ? [] : [{ path, uid }]));
  return [
    ...foreign(file, [ownUid()]),
    ...[folder, ...LOADED.map((name) => `${folder}/${name}`)].flatMap((path) => foreign(path, [ownUid(), 0])),
  ][0];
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
    return { folder: shellsNameFor(folder), kind, foreign: foreignPart(folder, file) };
  }
  const hasScripts = isDirectory(`${folder}/init.d`) && (exists(`${folder}/runlevels`) || exists(`${folder}/.rc`));
  if (hasScripts) return { folder: shellsNameFor(folder), kind: 'init.d' };
  const wasOurs = exists(stateLink(folder)) && !foreignPart(folder, `${folder}/.rc`);
  const stillRuns = wasOurs && new MirrorReader(projectRoot(folder)).active().length > 0;
  return stillRuns ? { folder: shellsNameFor(folder), kind: '.rc' } : undefined;
}

/** The projects at and above the current folder, the nearest first. */
export function projectsAbove(): FoundProject[] {
  const here = ifPermitted('the current folder', () => process.cwd());
  return here === undefined ? [] : withAncestors(here).flatMap((folder) => ifPermitted(folder, projectIn) ?? []);
}
