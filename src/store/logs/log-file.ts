/**
 * A service's `log file`: a second copy of its log, at a path of the user's choice. We write it, perhaps as root and in a
 * folder of the service's user, so no link that this user has planted is followed out of their own folders.
 */
import { constants, fchmodSync, fchownSync, fstatSync, lstatSync, renameSync, type Stats } from 'node:fs';
import { dirname } from 'node:path';
import { UserError } from '../../model/errors';
import { closing, prepared } from '../../system/descriptors';
import { isDirectory } from '../../system/files';
import { makeFolders, openPlace, withPlace, type Place } from '../../system/safe-path';
import { ownUid } from '../../system/users';

const { O_APPEND, O_CREAT, O_RDWR } = constants;

/** The owner is for a new file. */
export interface LogFile {
  path: string;
  uid: number;
  gid: number;
}

function open(place: Place, path: string, { uid, gid, mode }: Pick<Stats, 'uid' | 'gid' | 'mode'>): number {
  if (place.status && !place.status.isFile()) throw new UserError(`${path}: not a regular file`);
  return prepared(openPlace(place, path, O_RDWR | O_APPEND | O_CREAT, 0o600), (fd) => {
    if (place.status) return;
    if (ownUid() === 0) fchownSync(fd, uid, gid);
    fchmodSync(fd, mode & 0o666);
  });
}

/** `append` gets the open file. One that has reached `limit` then becomes PATH.1, and the next gets its owner and mode. */
export function withLogFile(file: LogFile, limit: number, append: (fd: number) => void): void {
  const { path } = file;
  const folder = dirname(path);
  // `git clean` may have removed it. If more is missing, the project has been moved or removed.
  if (isDirectory(dirname(folder))) makeFolders(folder, { followsOwnersLinks: true });
  const write = (place: Place): void =>
    closing(open(place, path, { ...file, mode: 0o600 }), (fd) => {
      append(fd);
      const status = fstatSync(fd);
      // Another process that writes to it may have rotated it just now.
      if (status.size < limit || lstatSync(place.entry, { throwIfNoEntry: false })?.ino !== status.ino) return;
      renameSync(place.entry, `${place.entry}.1`);
      closing(open({ ...place, status: undefined }, path, status), () => {});
    });
  withPlace(path, write, { followsOwnersLinks: true });
}
