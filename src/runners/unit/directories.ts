/** The folders and files that are made for a unitscript's service. */
import { constants, fchmodSync, fstatSync, fchownSync, lchownSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import type { Environment } from '../../model/launch';
import type { Service } from '../../model/service';
import type { DirectoryKind, ServiceDirectory, Unit } from '../../model/unit';
import { unlessPlanted } from '../../roots/project-trust';
import { Logs } from '../../store/logs/logs';
import { closing } from '../../system/descriptors';
import { exists, explained, makeFolder, withFile } from '../../system/files';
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

function makeDirectory(root: Root, { kind, name, mode }: ServiceDirectory, owner: Owner): void {
  let path = baseFolders(root)[kind];
  makeFolder(path);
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
      const wanted = mode ?? (isThere ? present & 0o7777 : 0o755);
      if ((present & 0o7777) !== wanted) fchmodSync(fd, wanted);
    }),
  );
}

export function makeDirectories({ workspace, unit }: UnitContext, owner: Owner): void {
  for (const directory of unit.directories ?? [])
    underKey(`${directory.kind} directory`, () => makeDirectory(workspace.root, directory, owner));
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
    new Logs(root).setFile(service.name, path === '/dev/null' ? undefined : { path, ...owner });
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
  // A program of another user that writes its own pidfile needs a folder that it may write to.
  const writesItsOwn = !unit.managePidfile && unit.user !== undefined && findUser(unit.user)?.uid !== ownUid();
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
