/**
 * DIR/.rc shows a project's state through links, for the programs that read it there. Nothing of ours depends on it,
 * so it may be removed, read-only or shared. It is a real folder so that git can be told to ignore it.
 */
import { constants, fstatSync, rmSync, symlinkSync } from 'node:fs';
import { bestEffort, exists, isDirectory, listFolder, readLink, withFile, writeFile } from '../system/files';
import { native } from '../system/native';
import { stateLink } from '../roots/project-state';
import type { Root } from '../roots/root';
import { seemsLocked } from '../roots/state-folders';
import { replaceByRename } from '../system/replace';
import { ownUid } from '../system/users';
import { SERVICE_FOLDERS } from './mirror/layout';

/** What a run folder has of ours, or may have later. */
export const RUN_FOLDER_ENTRIES = [
  ...SERVICE_FOLDERS,
  ...['boot', 'deptree.json', 'init.ctl', 'krunlevel', 'notify', 'pids', 'private', 'programs', 'rc.log'],
  ...['softlevel', 'supervisor', 'tmp'],
];

export function isViewCurrent({ home, run }: Root): boolean {
  return readLink(stateLink(home)) === run;
}

/** `view` leads to DIR/.rc through a descriptor. */
function fillView(root: Root, view: string): void {
  const { home, run } = root;
  const link = `${view}/state`;
  if (readLink(link) !== run) {
    // A copy that followed the links has stale files in their place.
    if (readLink(link) === undefined && exists(`${link}/project.json`))
      for (const name of [...RUN_FOLDER_ENTRIES, 'state']) rmSync(`${view}/${name}`, { recursive: true, force: true });
    // A container with which the folder is shared, or its host, shows its own state here and is still running.
    if (readLink(link) !== undefined && seemsLocked(`${home}/.rc`)) return;
    // It holds a state itself (roots/state-in-folder.ts).
    if (readLink(`${view}/private`) === undefined && isDirectory(`${view}/private`)) return;
    bestEffort(() => replaceByRename(link, (draft) => symlinkSync(run, draft)));
  }
  const present = new Set(listFolder(view));
  if (!present.has('.gitignore')) writeFile(`${view}/.gitignore`, '*\n');
  // Scripts keep files of their own in RC_SVCDIR.
  for (const name of new Set([...RUN_FOLDER_ENTRIES, ...listFolder(run)]))
    if (!present.has(name) && !name.startsWith('.') && name !== 'project.json')
      native.symlink(`state/${name}`, `${view}/${name}`);
}

/** Only a real folder of this user's is written to: through a link, or in their own folder, others could redirect it. */
export function updateView(root: Root): void {
  const view = `${root.home}/.rc`;
  native.mkdir(view, 0o755);
  bestEffort(() =>
    withFile(view, constants.O_RDONLY | constants.O_DIRECTORY | constants.O_NOFOLLOW, (fd) => {
      if (fstatSync(fd).uid === ownUid()) fillView(root, `/proc/self/fd/${fd}`);
    }),
  );
}
