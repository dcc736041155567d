/** XDG_RUNTIME_DIR, where no login manager provides it. */
import { lchownSync } from 'node:fs';
import { UserError } from '../model/errors';
import { bestEffort, explained, lstatOf, makeFolder, removeFolder } from './files';
import type { User } from './users';

export const usualRuntimeFolder = (uid: number): string => `/run/user/${uid}`;

export function isRuntimeFolderOf(uid: number, path: string): boolean {
  const status = path.startsWith('/') ? bestEffort(() => lstatOf(path)) : undefined;
  return status !== undefined && status.isDirectory() && status.uid === uid;
}

/** The first of `offered` that is the user's, or else the usual one. Root makes only that, since a user may offer any path. */
export function provideRuntimeFolder({ name, uid, gid }: User, offered: string[]): string {
  const usual = usualRuntimeFolder(uid);
  const found = [...offered, usual].find((path) => isRuntimeFolderOf(uid, path));
  if (found !== undefined) return found;
  // A run that was killed just here leaves an empty folder of root's.
  if (isRuntimeFolderOf(0, usual)) removeFolder(usual);
  if (lstatOf(usual)) throw new UserError(`${usual} is not a folder of ${name}'s`);
  explained(`cannot make ${usual}`, () => {
    makeFolder(usual, 0o700);
    lchownSync(usual, uid, gid);
  });
  return usual;
}
