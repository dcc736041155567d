/**
 * Changes a whole folder that another user may be writing to. Each folder is held by descriptor, no symbolic link is
 * followed, and no mount is entered.
 */
import { chownSync, constants, fstatSync, readdirSync, rmdirSync, unlinkSync, type Stats } from 'node:fs';
import { basename, dirname } from 'node:path';
import { UserError, codeOf } from '../model/errors';
import { readOptional, withFile } from './files';
import { native } from './native';
import { withPlace } from './safe-path';

const MAX_DEPTH = 200;

interface Entry {
  /** Its name in the folder that holds it. */
  name: Buffer;
  /** The file itself, whatever has become of its name. */
  held: string;
  status: Stats;
}

function mountOf(fd: number): string | undefined {
  return /^mnt_id:.*$/m.exec(readOptional(`/proc/self/fdinfo/${fd}`) ?? '')?.[0];
}

/** Visits a folder after its contents. */
function walk(name: Buffer, visit: (entry: Entry) => void, mount?: string, depth = 0): void {
  if (depth > MAX_DEPTH) throw new UserError(`folders are nested deeper than ${MAX_DEPTH} levels`);
  try {
    withFile(name, native.O_PATH | constants.O_NOFOLLOW, (fd) => {
      const [held, status, ownMount] = [`/proc/self/fd/${fd}`, fstatSync(fd), mountOf(fd)];
      if (depth > 0 && ownMount !== mount) return;
      for (const child of status.isDirectory() ? readdirSync(held, 'buffer') : [])
        walk(Buffer.concat([Buffer.from(`${held}/`), child]), visit, ownMount, depth + 1);
      visit({ name, held, status });
    });
  } catch (error) {
    if (codeOf(error) !== 'ENOENT') throw error;
  }
}

/** A symbolic link at `path` is removed, and not what it leads to. A mount there is left alone. */
export function removeTree(path: string): void {
  const remove = ({ name, status }: Entry): void => (status.isDirectory() ? rmdirSync(name) : unlinkSync(name));
  withPlace(dirname(path), ({ entry }) =>
    withFile(entry, native.O_PATH | constants.O_NOFOLLOW, (parent) =>
      walk(Buffer.from(`/proc/self/fd/${parent}/${basename(path)}`), remove, mountOf(parent), 1),
    ),
  );
}

/** A third user's file with several names stays theirs: the former owner could have linked it in. */
export function chownTree(path: string, uid: number, gid: number): void {
  withPlace(path, ({ entry, status: top }) =>
    walk(Buffer.from(entry), ({ held, status }) => {
      const mayBePlanted = !status.isDirectory() && status.nlink > 1 && status.uid !== top?.uid;
      if (!status.isSymbolicLink() && !mayBePlanted) chownSync(held, uid, gid);
    }),
  );
}
