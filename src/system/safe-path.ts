/**
 * Opens paths that other users may have a hand in. The walk holds each folder by descriptor, so nothing can be
 * swapped under it, and follows a symbolic link only if root or this user made it.
 */
import { closeSync, constants, fstatSync, lstatSync, openSync, readlinkSync, type Stats } from 'node:fs';
import { UserError } from '../model/errors';
import { explained } from './files';
import { native } from './native';
import { ownUid } from './users';

const MOST_LINKS = 40;

/** The last part of a path, in a folder that we hold. Use `entry` with calls that do not follow a final link. */
export interface Place {
  entry: string;
  /** Undefined when nothing has that name yet. Never a link. */
  status: Stats | undefined;
}

export function isTrustedOwner(uid: number): boolean {
  return uid === 0 || uid === ownUid();
}

/** Another user could have moved even root's link into a folder that they can write to. */
function isPrivateFolder(folder: Stats): boolean {
  return isTrustedOwner(folder.uid) && ((folder.mode & 0o022) === 0 || (folder.mode & 0o1000) !== 0);
}

function refusal(path: string, reason: string): UserError {
  return Object.assign(new UserError(`${path}: ${reason}`), { code: 'ELOOP' });
}

/** `path` is absolute. */
export function withPlace<T>(path: string, use: (place: Place) => T): T {
  const openFolder = (name: string, flags = 0): number => openSync(name, native.O_PATH | constants.O_DIRECTORY | flags);
  const partsOf = (text: string): string[] => text.split('/').filter((part) => part !== '' && part !== '.');

  return explained(path, () => {
    const held = [openFolder('/')];
    const leaveAllBut = (count: number): void => held.splice(count).forEach((fd) => closeSync(fd));
    try {
      let links = 0;
      for (const parts = partsOf(path); ;) {
        const name = parts.shift() ?? '.';
        if (name === '..') {
          leaveAllBut(Math.max(1, held.length - 1));
          continue;
        }
        const folder = held.at(-1) as number;
        const entry = `/proc/self/fd/${folder}/${name}`;
        const status = lstatSync(entry, { throwIfNoEntry: false });
        if (status?.isSymbolicLink()) {
          const target = readlinkSync(entry);
          const unchanged = lstatSync(entry).ino === status.ino && lstatSync(entry).ctimeMs === status.ctimeMs;
          const placed = parts.length > 0 || isPrivateFolder(fstatSync(folder));
          if (!isTrustedOwner(status.uid) || status.nlink > 1 || !unchanged || !placed)
            throw refusal(path, `${name} is a symbolic link that another user could have planted`);
          if (++links > MOST_LINKS) throw refusal(path, 'too many levels of symbolic links');
          if (target.startsWith('/')) leaveAllBut(1);
          parts.unshift(...partsOf(target));
        } else if (parts.length === 0) {
          return use({ entry, status });
        } else {
          held.push(openFolder(entry, constants.O_NOFOLLOW));
        }
      }
    } finally {
      leaveAllBut(0);
    }
  });
}

/** Opens a place without blocking on a FIFO, and refuses a file that a hard link could have led us to. */
export function openPlace({ entry }: Place, path: string, flags: number, mode = 0o644): number {
  const fd = openSync(entry, flags | constants.O_NOFOLLOW | constants.O_NONBLOCK | constants.O_NOCTTY, mode);
  const status = fstatSync(fd);
  if (!status.isDirectory() && status.nlink > 1) {
    closeSync(fd);
    throw refusal(path, 'has other hard links, which another user could have planted');
  }
  return fd;
}
