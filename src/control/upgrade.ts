import { Workspace } from '../catalog/workspace';
import { supervisorProcesses } from '../process/supervisor-file';
import type { Root } from '../roots/root';
import { isFromEarlierBoot } from '../roots/state-folders';
import { blockUntil, commandAtWork } from '../store/earlier-release';
import { openStore } from '../store/open-store';
import { ownsState } from '../store/ownership';
import { isOfNewerRelease, isOutdated } from '../store/upgrade';
import { exists } from '../system/files';
import { SupervisorClient } from './client';

const START_MS = 30_000;

/**
 * The owner's first command after an upgrade, even a query, migrates the store. It returns when the next
 * supervisor runs. While an earlier release's command is at work, which this one may be a part of, queries read the
 * mirror as it is, and the others wait when they open the store.
 */
export function upgradeRoot(root: Root, warn: (message: string) => void): void {
  // Init has yet to mount /proc, by which it could tell a run folder of an earlier boot.
  if (!isOutdated(root) || !ownsState(root) || !exists('/proc/self/stat')) return;
  if (isOfNewerRelease(root) || isFromEarlierBoot(root) || commandAtWork(root)) return;
  const hadSupervisor = supervisorProcesses(root).length > 0;
  openStore(root, warn).close();
  if (!hadSupervisor) return;
  // A keeper that can only start the earlier release, as where the new package lies elsewhere, soon gives up.
  const isSettled = (): boolean => supervisorProcesses(root).length !== 1;
  blockUntil(START_MS, isSettled);
  const client = new SupervisorClient(new Workspace(root));
  client.reviveIfGone();
  blockUntil(START_MS, () => client.isRunning);
  void client.close();
}
