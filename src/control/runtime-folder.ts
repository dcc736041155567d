/** XDG_RUNTIME_DIR, where no login manager provides it. A folder that we have made goes with the user's last logout. */
import { lchownSync } from 'node:fs';
import { dirname } from 'node:path';
import { SYSTEM_PATH } from '../catalog/script-host';
import { UserError } from '../model/errors';
import { NO_CHANNELS } from '../model/launch';
import { LOGIN_COUNT, serviceOfUser } from '../model/user-service';
import type { Root } from '../roots/root';
import { folderIdentity } from '../roots/state-folders';
import { Logins } from '../store/logins';
import { MirrorReader } from '../store/mirror/reader';
import { bestEffort, explained, lstatOf, makeFolder, readOptional, removeFolder, writeFile } from '../system/files';
import { isRuntimeFolderOf, usualRuntimeFolder } from '../system/runtime-folder';
import { spawnSimple } from '../system/spawn';
import { credentialsOf, type User } from '../system/users';

/** It holds the identity of the folder that we made, which a login manager's later folder or mount does not have. */
const markOf = ({ secret }: Root, uid: number): string => `${secret}/runtime-folders/${uid}`;

/** The first of `offered` that is the user's, or else the usual one. Root makes only that, since a user may offer any path. */
export function provideRuntimeFolder(root: Root, { name, uid, gid }: User, offered: string[]): string {
  const usual = usualRuntimeFolder(uid);
  const found = [...offered, usual].find((path) => isRuntimeFolderOf(uid, path));
  if (found !== undefined) return found;
  // A run that was killed just here leaves an empty folder of root's.
  if (isRuntimeFolderOf(0, usual)) removeFolder(usual);
  if (lstatOf(usual)) throw new UserError(`${usual} is not a folder of ${name}'s`);
  explained(`cannot make ${usual}`, () => {
    makeFolder(usual, 0o700);
    makeFolder(root.secret, 0o700);
    makeFolder(dirname(markOf(root, uid)));
    writeFile(markOf(root, uid), folderIdentity(usual) ?? '');
    lchownSync(usual, uid, gid);
  });
  return usual;
}

/** For after the user's services have stopped. It does nothing while the user is logged in. */
export async function removeRuntimeFolder(root: Root, user: User): Promise<void> {
  const folder = usualRuntimeFolder(user.uid);
  const mark = readOptional(markOf(root, user.uid));
  if (mark === undefined || mark !== folderIdentity(folder)) return;
  const counted = Number(new MirrorReader(root).value(serviceOfUser(user.name), LOGIN_COUNT));
  if (counted > 0 || new Logins(root, user.name).live().length > 0) return;
  // The user empties it, so that no link can lead root astray. What is mounted in it, such as a remote folder, is spared.
  const launch = {
    program: 'find',
    argv: ['find', folder, '-xdev', '-mindepth', '1', '-delete'],
    env: { PATH: SYSTEM_PATH },
    credentials: credentialsOf(user, undefined),
    directory: '/',
    channels: NO_CHANNELS,
  };
  await bestEffort(() => spawnSimple(launch))?.exited();
  removeFolder(folder);
}
