/** Finds and loads the two addons, ours and SQLite's. It needs neither, since the build uses it too. */
import { existsSync, readFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { UserError, messageOf } from '../model/errors';
import { CARRIES_NODE, HOME, LIBEXEC, MAIN_PROGRAM, NATIVE_FOLDER, PREBUILT_FOLDER } from './home';

export type Libc = 'glibc' | 'musl';

/**
 * The major version of better-sqlite3 for this Node. 13 works with every Node that has Node-API 10, and crashes one
 * that has not. 12 is compiled for one major version of Node.
 */
export const SQLITE_MAJOR = Number(process.versions.napi) >= 10 ? 13 : 12;

/** What package.json calls each, and the name of its addon in native/. */
export const SQLITE = {
  12: { packageName: 'better-sqlite3', file: 'better_sqlite3.node' },
  13: { packageName: 'better-sqlite3-13', file: 'better_sqlite3-13.node' },
};

export function ownLibc(): Libc {
  return readFileSync('/proc/self/maps', 'latin1').includes('/ld-musl-') ? 'musl' : 'glibc';
}

export const prebuiltAddonName = (libc: Libc): string => `addon-${libc}.node`;
export const pamProgramName = (libc: Libc): string => `pam-${libc}`;
export const prebuiltSqliteName = (libc: Libc): string => `better_sqlite3-13-${libc}.node`;

export function ownAddonPath(): string {
  return `${NATIVE_FOLDER}/${NATIVE_FOLDER === PREBUILT_FOLDER ? prebuiltAddonName(ownLibc()) : 'addon.node'}`;
}

/** The folder of a package that is installed beside ours, as in a checkout. */
export function findDependency(name: string): string | undefined {
  for (let folder = dirname(HOME); ; folder = dirname(folder)) {
    if (existsSync(`${folder}/node_modules/${name}/package.json`)) return `${folder}/node_modules/${name}`;
    if (folder === '/') return undefined;
  }
}

/** The binary that better-sqlite3 13 ships, where a checkout has that package. */
export function shippedSqlite(architecture: string, libc: Libc): string | undefined {
  const folder = findDependency(SQLITE[13].packageName);
  const path = folder && `${folder}/prebuilds/linux${libc === 'musl' ? 'musl' : ''}-${architecture}.node`;
  return path && existsSync(path) ? path : undefined;
}

/** That binary for this machine. A package has its own copy. */
export function prebuiltSqlite(): string | undefined {
  const copy = `${PREBUILT_FOLDER}/${prebuiltSqliteName(ownLibc())}`;
  return existsSync(copy) ? copy : shippedSqlite(process.arch, ownLibc());
}

export function sqliteAddonPath(): string {
  const built = `${HOME}/native/${SQLITE[SQLITE_MAJOR].file}`;
  return SQLITE_MAJOR === 12 || existsSync(built) ? built : (prebuiltSqlite() ?? built);
}

function adviceOnAddon(): string {
  if (CARRIES_NODE) return LIBEXEC === HOME ? 'Unpack the download again' : 'Install unitrc again';
  if (LIBEXEC !== HOME) return 'Install the unitrc package with this Node, and run its "unitrc install"';
  return `As the owner of that folder, run: ${process.execPath} ${MAIN_PROGRAM} build-native`;
}

export function loadAddon(path: string): unknown {
  const addon = { exports: {} };
  try {
    process.dlopen(addon, path);
  } catch (error) {
    const cause = existsSync(path) ? ` (${messageOf(error).replace(/\s+/g, ' ').split('. ')[0]})` : '';
    throw new UserError(`${path} is not built for Node ${process.version} on this machine${cause}. ${adviceOnAddon()}`);
  }
  return addon.exports;
}
