/**
 * Opens paths that other users may have a hand in. The walk holds each step by descriptor, so nothing can be
 * swapped under it, and follows a symbolic link only if root or this user made it.
 */
import { constants, fstatSync, type Stats } from 'node:fs';
import { dirname } from 'node:path';
import { UserError } from '../model/errors';
import { close, closing, prepared } from './descriptors';
import { explained, lstatOf, makeFolder, readLink } from './files';
import { checked, native, systemError } from './native';
import { ownUid } from './users';

const MOST_LINKS = 40;
const { O_DIRECTORY, O_EXCL, O_NOFOLLOW, O_NONBLOCK, O_NOCTTY } = constants;

/** The last part of a path, in a folder that we hold. Use `entry` with calls that do not follow a final link. */
export interface Place {
  entry: string;
  folder: number;
  name: string;
  /** Undefined when nothing has that name yet. Never a link. */
  status: Stats | undefined;
}

export function isTrustedOwner(uid: number): boolean {
  return uid === 0 || uid === ownUid();
}

/** Another user could have moved even root's link into a folder that they can write to. */
function isPrivateFolder({ uid, mode }: Stats): boolean {
  return isTrustedOwner(uid) && ((mode & 0o022) === 0 || (mode & 0o1000) !== 0);
}

function refusal(path: string, reason: string): UserError {
  return Object.assign(new UserError(`${path}: ${reason}`), { code: 'ELOOP' });
}

function lookAt(fd: number): { status?: Stats; target?: string } {
  const status = fstatSync(fd);
  const target = status.isSymbolicLink() ? native.linkTarget(fd) : undefined;
  if (typeof target === 'number') throw systemError(target, 'cannot read a link');
  return { status, target };
}

const partsOf = (text: string): string[] => text.split('/').filter((part) => part !== '' && part !== '.');

/**
 * `path` is absolute. With `followsOwnersLinks`, another user's links are followed if they end in a folder of that
 * user's, where the user could have put anything anyway.
 */
export function withPlace<T>(path: string, use: (place: Place) => T, { followsOwnersLinks = false } = {}): T {
  const planted = (name: string) => refusal(path, `${name} is a symbolic link that another user could have planted`);
  const usersLinks: { name: string; uid: number }[] = [];
  const held = [checked(native.openAt(-1, '/', native.O_PATH, 0), path)];
  const leaveAllBut = (count: number): void => held.splice(count).forEach(close);
  try {
    for (let links = 0, parts = partsOf(path); ;) {
      const name = parts.shift() ?? '.';
      if (name === '..') {
        leaveAllBut(Math.max(1, held.length - 1));
        continue;
      }
      const folder = held[held.length - 1] as number;
      const inner = parts.length > 0 ? native.openAt(folder, name, native.O_PATH | O_NOFOLLOW | O_DIRECTORY, 0) : -1;
      if (inner >= 0) {
        held.push(inner);
        continue;
      }
      const fd = native.openAt(folder, name, native.O_PATH | O_NOFOLLOW, 0);
      if (fd < 0 && (parts.length > 0 || fd !== -native.ENOENT)) throw systemError(fd, path);
      const { status, target } = fd < 0 ? {} : explained(path, () => closing(fd, lookAt));
      if (!status || target === undefined) {
        if (parts.length > 0) throw systemError(inner, path);
        const stray = usersLinks.find(({ uid }) => uid !== fstatSync(folder).uid);
        if (stray) throw planted(stray.name);
        return explained(path, () => use({ entry: `/proc/self/fd/${folder}/${name}`, folder, name, status }));
      }
      const isTrusted = isTrustedOwner(status.uid);
      const couldBeMoved = isTrusted && parts.length === 0 && !isPrivateFolder(fstatSync(folder));
      if (status.nlink > 1 || couldBeMoved || !(isTrusted || followsOwnersLinks)) throw planted(name);
      if (!isTrusted) usersLinks.push({ name, uid: status.uid });
      if (++links > MOST_LINKS) throw refusal(path, 'too many levels of symbolic links');
      if (target.startsWith('/')) leaveAllBut(1);
      parts = [...partsOf(target), ...parts];
    }
  } finally {
    leaveAllBut(0);
  }
}

/** Makes a folder and those above it, as far as they are missing. */
export function makeFolders(path: string, options?: { followsOwnersLinks: boolean }): void {
  if (lstatOf(path)) return;
  makeFolders(dirname(path), options);
  withPlace(path, ({ entry, status }) => status ?? makeFolder(entry), options);
}

/** A planted hard link may be removed once we have opened it. The file then has one link, but not under our name. */
function hasLostItsName(fd: number, { nlink }: Stats, folder: number): boolean {
  if (nlink === 0 || isPrivateFolder(fstatSync(folder))) return false;
  return Boolean(readLink(`/proc/self/fd/${fd}`)?.endsWith(' (deleted)')) && fstatSync(fd).nlink > 0;
}

/** Opens a place without blocking on a FIFO, and refuses a file that a hard link could have led us to. */
export function openPlace({ folder, name }: Place, path: string, flags: number, mode = 0o644): number {
  const fd = checked(native.openAt(folder, name, flags | O_NOFOLLOW | O_NONBLOCK | O_NOCTTY, mode), path);
  return prepared(fd, () => {
    const status = fstatSync(fd);
    const mayBePlanted = !status.isDirectory() && !(flags & O_EXCL);
    if (mayBePlanted && (status.nlink > 1 || hasLostItsName(fd, status, folder)))
      throw refusal(path, 'has other hard links, which another user could have planted');
  });
}

/** `use` gets a path that leads to the place's file, whatever becomes of its name. */
export function holdPlace(place: Place, path: string, use: (held: string, status: Stats) => void): void {
  closing(openPlace(place, path, native.O_PATH), (fd) => use(`/proc/self/fd/${fd}`, fstatSync(fd)));
}
