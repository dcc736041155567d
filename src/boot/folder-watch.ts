import { watch } from 'node:fs';
import { every, type Cancel, type Clock } from '../system/clock';
import { tolerant } from '../system/files';

const POLL_MS = 500;

/** Tells of each change in the folders, with the file's name. It polls only where inotify has run out. */
export function watchFolders(clock: Clock, folders: string[], changed: (file?: string) => void): Cancel {
  let stopPolling: Cancel | undefined;
  const poll = (): void => void (stopPolling ??= every(clock, POLL_MS, changed));
  const watchers = folders.map((folder) =>
    tolerant(() => watch(folder, (_event, file) => changed(file ?? undefined)).on('error', poll)),
  );
  if (watchers.includes(undefined)) poll();
  return () => {
    stopPolling?.();
    for (const watcher of watchers) watcher?.close();
  };
}
