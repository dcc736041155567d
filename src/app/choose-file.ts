/** Which file a project is run from. The choice is kept in its state, where every later command finds it. */
import { basename } from 'node:path';
import { fileChoice, projectFileIn } from '../roots/discovery';
import { unlessPlanted } from '../roots/project-trust';
import type { Root } from '../roots/root';
import { hasActiveServices, isFromEarlierBoot } from '../roots/state-folders';
import { prepareRunFolder } from '../store/open-store';
import { requireOwnership } from '../store/ownership';
import { exists, readBounded, removeFile, replaceFile } from '../system/files';
import { ownUid } from '../system/users';

/** With no `file`, a project of which nothing runs goes back to its usual one. */
export function chooseFile(root: Root, file: string | undefined): void {
  const choice = fileChoice(root.run);
  if (file === undefined) {
    if (exists(choice) && (!hasActiveServices(root.run) || isFromEarlierBoot(root))) removeFile(choice);
    return;
  }
  const path = `${root.home}/${basename(file)}`;
  // One that cannot be read must not take the place of the file whose services run.
  readBounded(unlessPlanted(root, path, ownUid()));
  requireOwnership(root);
  prepareRunFolder(root);
  if (path === projectFileIn(root.home)) removeFile(choice);
  else replaceFile(choice, basename(file));
}
