import type { Logins } from '../store/logins';
import { RETRY_MS, type Cancel, type Clock } from '../system/clock';
import { bestEffort } from '../system/files';
import { watchFolders } from '../system/folder-watch';
import { ProcessHandle } from '../system/process-handle';

interface LoginEvents {
  arrived(): void;
  /** A login has died with its session open, so PAM will tell nobody. */
  killed(): void;
}

/** Of the logins that are there already, it tells only of those that have been killed. */
export function watchLogins(clock: Clock, logins: Logins, events: LoginEvents): Cancel {
  const handles = new Map<string, ProcessHandle | undefined>();
  let cancelRetry: Cancel | undefined;
  const update = (isFirst: boolean): true => {
    const all = logins.all();
    for (const [file, handle] of handles) {
      if (all.some((login) => login.file === file)) continue;
      handle?.close();
      handles.delete(file);
    }
    for (const login of all.filter(({ file }) => !handles.has(file))) {
      const handle = ProcessHandle.open(login.process);
      handles.set(login.file, handle);
      void (handle?.ended() ?? Promise.resolve()).then(() => events.killed());
      if (handle && !isFirst) events.arrived();
    }
    return true;
  };
  const look = (isFirst = false): void => {
    cancelRetry?.();
    if (!bestEffort(() => update(isFirst))) cancelRetry = clock.after(RETRY_MS, () => look(isFirst));
  };
  logins.prepare();
  const stopWatching = watchFolders(clock, [logins.folder], () => look());
  look(true);
  return () => {
    stopWatching();
    cancelRetry?.();
    for (const handle of handles.values()) handle?.close();
  };
}
