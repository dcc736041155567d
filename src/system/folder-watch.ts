import { watch, type FSWatcher } from 'node:fs';
import { basename } from 'node:path';
import { every, type Cancel, type Clock } from './clock';
import { bestEffort, exists } from './files';

const POLL_MS = 500;

/**
 * Tells of each change in the folders, with the file's name, or with none when any may have changed. It polls only
 * while a folder is missing, or where inotify has run out.
 */
export function watchFolders(clock: Clock, folders: string[], changed: (file?: string) => void): Cancel {
  const watchers = new Map<string, FSWatcher>();
  let stopPolling: Cancel | undefined;
  const renew = (folder: string): void => {
    watchers.get(folder)?.close();
    watchers.delete(folder);
    watchTheRest();
    changed();
  };
  const poll = (): void => {
    if (!folders.some((folder) => !watchers.has(folder) && bestEffort(() => exists(folder)))) return;
    watchTheRest();
    changed();
  };
  const watchTheRest = (): void => {
    for (const folder of folders.filter((each) => !watchers.has(each))) {
      // The removal of the folder itself comes under its own name.
      const heard = (_event: string, file: string | null): void =>
        file === basename(folder) ? renew(folder) : changed(file ?? undefined);
      const watcher = bestEffort(() => watch(folder, heard).on('error', () => renew(folder)));
      if (watcher) watchers.set(folder, watcher);
    }
    if (watchers.size < folders.length) stopPolling ??= every(clock, POLL_MS, poll);
    else stopPolling = void stopPolling?.();
  };
  watchTheRest();
  return () => {
    stopPolling?.();
    for (const watcher of watchers.values()) watcher.close();
  };
}
