/** The folders and files that are made for a unitscript's service. */
import { constants, fchmodSync, fstatSync, fchownSync, lchownSync, renameSync } from 'node:fs';
import { basename, dirname, resolve } from 'node:path';
import type { Environment } from '../../model/launch';
import type { Service } from '../../model/service';
import type { DirectoryKind, ServiceDirectory, Unit } from '../../model/unit';
import { unlessPlanted } from '../../roots/project-trust';
import { Logs } from '../../store/logs/logs';
import { closing } from '../../system/descriptors';
import {
  exists,
  explained,
  isDirectory,
  lstatOf,
  makeFolder,
  readLink,
  removeFile,
  withFile,
} from '../../system/files';
import { chownTree, removeTree } from '../../system/folder-tree';
import type { Root } from '../../roots/root';
import { makeFolders, openPlace, withPlace } from '../../system/safe-path';
import { findUser, ownUid, type User } from '../../system/users';
import { pathIn, underKey, type UnitContext } from './context';

const { O_CREAT, O_DIRECTORY, O_EXCL, O_NOFOLLOW, O_RDONLY, O_WRONLY } = constants;

export type Owner = Pick<User, 'uid' | 'gid'>;

/** Where each kind of directory is made. */
export function baseFolders({ kind, home, run, selector }: Root): Record<DirectoryKind, string> {
  if (kind === 'user') {
    const { XDG_RUNTIME_DIR: runtime = '', XDG_STATE_HOME: state = '' } = selector;
    const { XDG_CACHE_HOME: cache = '', XDG_CONFIG_HOME: configuration = '' } = selector;
    return { runtime, state, cache, configuration, logs: `${state}/log` };
  }
  const top = kind === 'system' ? '' : home;
  return {
    runtime: kind === 'system' ? '/run' : `${run}/run`,
    state: `${top}/var/lib`,
    cache: `${top}/var/cache`,
    logs: `${top}/var/log`,
    configuration: `${top}/etc`,
  };
}

export function pathOfDirectory(root: Root, { kind, name }: ServiceDirectory): string {
  return `${baseFolders(root)[kind]}/${name}`;
}

/** RUNTIME_DIRECTORY and its like. */
export function directoryVariables({ workspace, unit }: UnitContext): Environment {
  const env: Environment = {};
  for (const directory of unit.directories ?? []) {
    const [name, path] = [`${directory.kind.toUpperCase()}_DIRECTORY`, pathOfDirectory(workspace.root, directory)];
    env[name] = env[name] === undefined ? path : `${env[name]}:${path}`;
  }
  return env;
}

/** systemd keeps a dynamic user's folder in `private`, which only root may enter, behind a link. It moves it back by itself. */
function takeOutOfPrivate(base: string, name: string): void {
  const [path, hidden] = [`${base}/${name}`, `${base}/private/${name}`];
  if (!isDirectory(hidden)) return;
  withPlace(dirname(path), ({ entry }) => {
    const link = `${entry}/${basename(name)}`;
    const target = readLink(link);
    if (target !== undefined && resolve(dirname(path), target) === hidden) removeFile(link);
    if (!lstatOf(link))
      withPlace(hidden, (from) => explained(`cannot move ${hidden}`, () => renameSync(from.entry, link)));
  });
}

/** With `isPrivate`, a folder that has no mode of its own is closed to other users. */
function makeDirectory(root: Root, { kind, name, mode }: ServiceDirectory, owner: Owner, isPrivate: boolean): void {
  let path = baseFolders(root)[kind];
  makeFolder(path);
  if (isPrivate) takeOutOfPrivate(path, name);
  const isThere = exists(`${path}/${name}`);
  // Part by part, since the service's user may own one of them and have planted a link in it.
  for (const part of name.split('/')) {
    path += `/${part}`;
    withPlace(path, ({ entry, status }) => status ?? makeFolder(entry));
  }
  if (kind === 'configuration' && isThere) return;
  withPlace(path, ({ entry }) =>
    withFile(entry, O_RDONLY | O_DIRECTORY | O_NOFOLLOW, (fd) => {
      const { uid, gid, mode: present } = fstatSync(fd);
      const isHandedOver = kind !== 'configuration' && ownUid() === 0 && (uid !== owner.uid || gid !== owner.gid);
      if (isHandedOver) chownTree(path, owner.uid, owner.gid);
      const usual = isThere ? present & 0o7777 : 0o755;
      const wanted = mode ?? (isPrivate ? 0o700 : usual);
      if ((present & 0o7777) !== wanted) fchmodSync(fd, wanted);
    }),
  );
}

export function makeDirectories({ workspace, unit }: UnitContext, owner: Owner): void {
  for (const directory of unit.directories ?? []) {
    const isPrivate = Boolean(unit.sandbox?.dynamicUser) && ['state', 'cache', 'logs'].includes(directory.kind);
    underKey(`${directory.kind} directory`, () => makeDirectory(workspace.root, directory, owner, isPrivate));
  }
}

/** Those that go at a stop. */
export function passingDirectories(root: Root, { directories = [] }: Unit): string[] {
  return directories.flatMap((each) => (each.kind === 'runtime' && !each.keep ? [pathOfDirectory(root, each)] : []));
}

export function removeDirectory(path: string): void {
  if (exists(dirname(path))) explained(`cannot remove ${path}`, () => removeTree(path));
}

/** Has the service's lines copied to its `log file` from now on. */
export function beginLogFile({ workspace: { root }, service, unit }: UnitContext, owner: Owner): void {
  if (unit.logFile === undefined) return;
  const path = pathIn(service, unit.logFile);
  underKey('log file', () => {
    makeFolders(dirname(unlessPlanted(root, path, owner.uid)), { followsOwnersLinks: true });
    new Logs(root).configure(service.name, { file: path === '/dev/null' ? undefined : { path, ...owner } });
  });
}

/** With its folder. A log in root's folder, such as /var/log, could not be made by the service's user. */
export function makeLogFile(path: string, owner: Owner): void {
  if (exists(path)) return;
  makeFolders(dirname(path));
  if (owner.uid === ownUid()) return;
  withPlace(path, (place) => {
    if (place.status) return;
    closing(openPlace(place, path, O_WRONLY | O_CREAT | O_EXCL, 0o600), (fd) => fchownSync(fd, owner.uid, owner.gid));
  });
}

export function unitPidfile(root: Root, service: Pick<Service, 'name' | 'path'>, unit: Unit): string {
  if (unit.pidfile !== undefined) return pathIn(service, unit.pidfile);
  const folder = root.kind === 'system' ? '/var/run/unitscript' : `${root.run}/pids`;
  // A program that is confined or another user's, and writes its own pidfile needs a folder that it may write to.
  const isOtherUser = (): boolean => unit.user !== undefined && findUser(unit.user)?.uid !== ownUid();
  const writesItsOwn = !unit.managePidfile && (unit.sandbox !== undefined || isOtherUser());
  return writesItsOwn ? `${folder}/${service.name}/${service.name}.pid` : `${folder}/${service.name}.pid`;
}

/** The folder of a default pidfile is ours to make. */
export function makePidfileFolder({ unit, service }: UnitContext, pidfile: string, owner: Owner): void {
  if (unit.pidfile !== undefined) return;
  const folder = dirname(pidfile);
  explained(folder, () => {
    makeFolder(folder);
    if (basename(folder) === service.name && !unit.managePidfile && owner.uid !== ownUid())
      lchownSync(folder, owner.uid, owner.gid);
  });
}
