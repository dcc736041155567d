/** Who can change the files of a project. Whoever can may run commands as the user who runs it. */
import { statfsSync, type Stats } from 'node:fs';
import { dirname } from 'node:path';
import { asShellWord } from '../formats/shell-words';
import { UserError } from '../model/errors';
import { ifPermitted, listFolder, lstatOf, statOf } from '../system/files';
import { findUser, ownUid } from '../system/users';

/** What is loaded from a project's folder beside its project file, and how many levels down. */
const LOADED = {
  '.env': 0,
  'rc.conf': 0,
  'rc.conf.d': 1,
  'rc.plugins': 1,
  'rc.masked': 1,
  'init.d': 1,
  'conf.d': 1,
  runlevels: 2,
};
const DEFINING = ['unitrc.yaml', 'init.d', 'Procfile'];

/** 9p, FUSE, Docker Desktop, VirtualBox, WSL, CIFS, SMB2, FAT and exFAT may show mode 777 for want of real modes. */
const WITHOUT_MODES = [
  0x01021997, 0x65735546, 0x6a656a63, 0x786f4256, 0x53464846, 0xff534d42, 0xfe534d42, 0x4d44, 0x2011bab0,
];

const seen = (path: string): Stats | undefined => ifPermitted(path, statOf);

function isOpenToAll(path: string): boolean {
  const status = seen(path);
  if (!status || !(status.isFile() || status.isDirectory()) || (status.mode & 0o002) === 0) return false;
  return (status.mode & 0o7777) !== 0o777 || !WITHOUT_MODES.includes(statfsSync(path).type);
}

/** A link has its own owner, and that of what it leads to. */
function ownersOf(path: string): number[] {
  return [ifPermitted(path, lstatOf), seen(path)].flatMap((status) => status?.uid ?? []);
}

/** Says whose it is, if `path` belongs to a user who is not trusted. */
export function foreignOwner(path: string, trusted: number[]): string | undefined {
  const uid = ownersOf(path).find((each) => !trusted.includes(each));
  return uid === undefined ? undefined : `${path} belongs to ${findUser(String(uid))?.name ?? `user ${uid}`}`;
}

/** The paths that a project loads, whether or not they exist. `enters` picks the folders whose entries count. */
export function loadedFrom(folder: string, enters: (folder: string) => boolean = () => true): string[] {
  const below = (path: string, depth: number): string[] => {
    const names = depth > 1 || (depth === 1 && enters(path)) ? (ifPermitted(path, listFolder) ?? []) : [];
    return [path, ...names.flatMap((name) => below(`${path}/${name}`, depth - 1))];
  };
  return Object.entries(LOADED).flatMap(([name, depth]) => below(`${folder}/${name}`, depth));
}

/** Says how to mend it, if anyone may write to the file. */
export function openFile(path: string): string | undefined {
  return seen(path)?.isFile() && isOpenToAll(path)
    ? `anyone may write to ${path}, and so run commands as you; "chmod o-w ${asShellWord(path)}" mends that`
    : undefined;
}

/** Those whom a user trusts by naming a project: themselves, root, and whoever's project it is. */
export function projectOwners(folder: string): number[] {
  const usual = [ownUid(), 0, ...ownersOf(folder)];
  const definers = DEFINING.flatMap((name) => ownersOf(`${folder}/${name}`).slice(0, 1));
  return definers.some((uid) => usual.includes(uid)) ? usual : [...usual, ...definers.slice(0, 1)];
}

/**
 * Whether an outsider left `path`, or a folder on the way to it, where all may write in the project at `folder`. Such a
 * file is passed over. To refuse the project would let anyone keep its owner from stopping the services.
 */
export function isPlanted(path: string, folder: string, trusted: number[] = []): boolean {
  if (!path.startsWith(`${folder}/`)) return false;
  const parent = dirname(path);
  const isForeign = isOpenToAll(parent) && foreignOwner(path, [...projectOwners(folder), ...trusted]) !== undefined;
  return isForeign || isPlanted(parent, folder, trusted);
}

/** The same for any root. Only a project may lie in a folder that is shared. */
export function isPassedOver(root: { kind: string; home: string }, path: string): boolean {
  return root.kind === 'project' && isPlanted(path, root.home);
}

/** For a file that a service names, which cannot be passed over. `uid` is the service's user, who may have made it. */
export function unlessPlanted(root: { kind: string; home: string }, path: string, uid: number): string {
  if (root.kind !== 'project' || !isPlanted(path, root.home, [uid])) return path;
  throw new UserError(`${path} is, or is behind, another user's file, who could put it there as anyone can`);
}

/** A warning for each file of the project that is passed over. */
export function plantedIn(folder: string): string[] {
  const paths = new Set([...DEFINING.map((name) => `${folder}/${name}`), ...loadedFrom(folder, isOpenToAll)]);
  return [...paths]
    .filter((path) => isPlanted(path, folder) && !isPlanted(dirname(path), folder))
    .flatMap((path) => foreignOwner(path, projectOwners(folder)) ?? [])
    .map((whose) => `${whose}, who could put it there as anyone can, so it is ignored`);
}
