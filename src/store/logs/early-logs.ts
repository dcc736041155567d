/** What is logged while the disk is read-only, full or not mounted waits in the run folder, which a reboot empties. */
import { constants, fstatSync, ftruncateSync, readFileSync, statfsSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import type { Root } from '../../roots/root';
import { isWritable } from '../../roots/state-folders';
import { bestEffort, exists, listFolder, makeFolder, removeFile, statOf, withFile } from '../../system/files';
import { withFolderLock } from '../../system/shared-locks';

/** The folder of logs that outlives a reboot, made if need be. Undefined while it cannot be written to. */
export function lastingFolder({ logFolders: [folder = ''] }: Root): string | undefined {
  // With /var not mounted yet, or any more, a folder made there would lie hidden under its mount point.
  if (!exists(folder) && (!folder.startsWith('/var/log/') || exists(dirname(folder))))
    bestEffort(() => makeFolder(folder, 0o700));
  return isWritable(folder) ? folder : undefined;
}

/** All of it or none, so that the next try doubles no line. False when there is no room. */
function moveOnto(from: string, to: string): boolean {
  const size = statOf(from)?.size;
  if (size === undefined) return true;
  const { bavail, bsize } = statfsSync(dirname(to));
  if (size > bavail * bsize) return false;
  const append = (fd: number): void => {
    const before = fstatSync(fd).size;
    try {
      // A writer that has found the disk full a moment ago may still add to it.
      for (let moved = 0; moved < (statOf(from)?.size ?? 0);) {
        const rest = readFileSync(from).subarray(moved);
        writeFileSync(fd, rest);
        moved += rest.length;
      }
    } catch (error) {
      ftruncateSync(fd, before);
      throw error;
    }
  };
  withFile(to, constants.O_WRONLY | constants.O_APPEND | constants.O_CREAT, append, 0o600);
  return removeFile(from);
}

/** Adds the waiting lines to the logs on the disk, if it takes them now. `file` is one log's name, and by default all move. */
export function moveEarlyLogs(root: Root, file?: string): void {
  const [, waiting] = root.logFolders;
  if (waiting === undefined) return;
  bestEffort(() => {
    const names =
      file === undefined ? listFolder(waiting) : [file, `${file}.1`].filter((name) => exists(`${waiting}/${name}`));
    const folder = names.length > 0 ? lastingFolder(root) : undefined;
    if (folder === undefined) return;
    const logs = new Set(names.flatMap((name) => /^(.*\.log)(\.1)?$/.exec(name)?.[1] ?? []));
    withFolderLock(waiting, () => {
      for (const log of logs)
        if (moveOnto(`${waiting}/${log}.1`, `${folder}/${log}`)) moveOnto(`${waiting}/${log}`, `${folder}/${log}`);
    });
  });
}
