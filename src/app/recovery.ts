import { isScanning } from '../catalog/freshness';
import type { Workspace } from '../catalog/workspace';
import { StatusReader } from '../query/status-reader';
import { Terminal } from '../report/terminal';
import { mayHaveLostState } from '../roots/project-state';
import { mayOpenUnasked } from '../store/ownership';
import { isOutdated } from '../store/upgrade';
import { endWithTerminal } from '../system/hang-up';
import { isAlive } from '../system/processes';

/**
 * A service may read as starting or stopping because its caller was killed, or as stopped because its project's state
 * was removed. The root's owner clears that up first.
 */
export async function readAfterRecovery(workspace: Workspace): Promise<StatusReader> {
  const reader = new StatusReader(workspace);
  const { project, home, run } = workspace.root;
  const isLost = Boolean(project?.isElsewhere) && mayHaveLostState(home, run);
  if (!(isLost || reader.mirror.showsWorkInProgress()) || !mayOpenUnasked(workspace.root) || isScanning())
    return reader;
  // The store is left unmigrated while an earlier release's command is at work, and opening it would wait for that.
  if (isOutdated(workspace.root)) return reader;
  const store = (await import('../store/open-store')).openStore(workspace.root, () => {});
  const hasAbandonedLock = store.all().some(({ lock }) => lock && !isAlive(lock.holder));
  store.close();
  if (hasAbandonedLock || isLost) {
    const silent = new Terminal({ quiet: 2, verbose: false, colour: false });
    await (await import('./manager')).withManager(workspace, silent, {}, () => Promise.resolve());
    endWithTerminal();
  }
  return new StatusReader(workspace);
}
