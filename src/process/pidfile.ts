import { constants, fchmodSync, fstatSync, ftruncateSync, writeSync } from 'node:fs';
import { codeOf } from '../model/errors';
import { closing, prepared } from '../system/descriptors';
import { bestEffort, removeFile } from '../system/files';
import { checked, native } from '../system/native';
import { openPlace, withPlace, type Place } from '../system/safe-path';

export interface Pidfile {
  /** Undefined when it holds no number above 0. */
  pid?: number;
  /** Whoever may have chosen the number. */
  uid: number;
  gid: number;
  mode: number;
  modified: number;
}

/** A daemon's user may keep it behind a link of their own, such as `current` among an application's releases. */
function withPidfile<T>(path: string, use: (place: Place) => T): T {
  return withPlace(path, use, { followsOwnersLinks: true });
}

/** Undefined when there is none. Throws for one that cannot be read, or that lies behind a planted link. */
export function readPidfile(path: string): Pidfile | undefined {
  try {
    return withPidfile(path, (place) => {
      if (!place.status) return undefined;
      // /dev/null is a way to say that nothing is running.
      if (!place.status.isFile()) return { uid: 0, gid: 0, mode: 0, modified: 0 };
      return closing(openPlace(place, path, constants.O_RDONLY), (fd) => {
        const head = Buffer.alloc(64);
        const length = checked(native.read(fd, head), path);
        const digits = /^\s*(\d{1,9})(?!\d)/.exec(head.toString('latin1', 0, length))?.[1];
        const { uid, gid, mode, mtimeMs: modified } = fstatSync(fd);
        return { uid, gid, mode, modified, pid: Number(digits) || undefined };
      });
    });
  } catch (error) {
    if (codeOf(error) === 'ENOENT' || codeOf(error) === 'ENOTDIR') return undefined;
    throw error;
  }
}

/** An empty pidfile of our own making, open for a launch to write to. */
export function createPidfile(path: string): number {
  return withPidfile(path, (place) => {
    const isNew = !place.status || (place.status.isFile() && removeFile(place.entry));
    const fd = openPlace(place, path, constants.O_WRONLY | constants.O_CREAT | (isNew ? constants.O_EXCL : 0));
    if (isNew) fchmodSync(fd, 0o644);
    else if (fstatSync(fd).isFile()) ftruncateSync(fd);
    return fd;
  });
}

export function writePidfile(path: string, pid: number): void {
  closing(createPidfile(path), (fd) => writeSync(fd, `${pid}\n`));
}

/** In a folder that only we can write to. Its block is taken now, so that writing the pid cannot fail. */
export function reservePidfile(path: string): number {
  const flags = constants.O_WRONLY | constants.O_CREAT | constants.O_TRUNC | constants.O_NOFOLLOW;
  return prepared(checked(native.openAt(-1, path, flags, 0o644), path), (fd) => {
    fchmodSync(fd, 0o644);
    checked(native.write(fd, Buffer.from('\n')), path);
  });
}

export function removePidfile(path: string): void {
  // It may be gone already, or behind a link that is not ours to follow.
  bestEffort(() => withPidfile(path, ({ entry, status }) => status?.isFile() && removeFile(entry)));
}
