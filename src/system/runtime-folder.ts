/** A user's XDG_RUNTIME_DIR. */
import { bestEffort, lstatOf } from './files';

export const usualRuntimeFolder = (uid: number): string => `/run/user/${uid}`;

export function isRuntimeFolderOf(uid: number, path: string): boolean {
  const status = path.startsWith('/') ? bestEffort(() => lstatOf(path)) : undefined;
  return status !== undefined && status.isDirectory() && status.uid === uid;
}
