/**
 * A deploy points a link such as `current` at a new release, and then rolls. An old run that goes on after a failed roll
 * must be respawned from the release that it was launched from, and not from the broken one that the link now names.
 */
import { dirname, resolve } from 'node:path';
import type { Launch } from '../../model/launch';
import { bestEffort, isDirectory, realPathOf } from '../../system/files';

/** Where each folder led, by the path that the launch has for it. */
export type LinkedFolders = Record<string, string>;

const targetOf = (folder: string): string => bestEffort(() => realPathOf(folder)) ?? folder;

/** A link to a file stays as it is: a virtual environment's python and busybox's programs rely on their own names. */
function folderOf(word: string, { directory = '/' }: Launch): string {
  const path = resolve(directory, word);
  return bestEffort(() => isDirectory(path)) ? path : dirname(path);
}

/** Of its working folder, its program, and the arguments that are paths. */
export function linkedFoldersOf(launch: Launch): LinkedFolders | undefined {
  if (launch.chroot) return undefined;
  const folders = new Set([launch.directory ?? '/']);
  for (const word of new Set([launch.program, ...launch.argv]))
    if (word.includes('/')) folders.add(folderOf(word, launch));
  folders.delete('/');
  let linked: LinkedFolders | undefined;
  for (const folder of folders) {
    const target = targetOf(folder);
    // Most systems have such links at /bin and /sbin, and they never change.
    if (target !== folder && target !== `/usr${folder}`) linked = { ...linked, [folder]: target };
  }
  return linked;
}

/** The launch with its earlier folders, if a link has been changed since. */
export function pinned(launch: Launch, earlier: LinkedFolders): Launch | undefined {
  const moved = new Map(Object.entries(earlier).filter(([folder, target]) => targetOf(folder) !== target));
  if (moved.size === 0) return undefined;
  const pin = (word: string): string => {
    if (!word.includes('/')) return word;
    const path = resolve(launch.directory ?? '/', word);
    const folder = [path, dirname(path)].find((each) => moved.has(each));
    return folder === undefined ? word : `${moved.get(folder)}${path.slice(folder.length)}`;
  };
  const directory = moved.get(launch.directory ?? '/') ?? launch.directory;
  return { ...launch, directory, program: pin(launch.program), argv: launch.argv.map(pin) };
}
