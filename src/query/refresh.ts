/** The slow paths of a survey, apart so that a quick command does not load them. */
import { readServices } from '../catalog/read-services';
import type { ServiceFile } from '../catalog/service-files';
import type { ServiceOutline } from '../model/service';
import { Terminal } from '../report/terminal';
import { openStore } from '../store/open-store';
import { mayOpenUnasked } from '../store/ownership';
import { isAlive } from '../system/processes';
import { readContext, refreshCatalog } from '../catalog/catalog';
import type { Workspace } from '../catalog/workspace';

const silence = (): void => {};

/** The owner stores what is read, for everyone. Another user reads for this once. */
export async function readStale(
  workspace: Workspace,
  fresh: ServiceOutline[],
  stale: ServiceFile[],
  runlevel?: string,
): Promise<ServiceOutline[]> {
  if (!mayOpenUnasked(workspace.root))
    return [...fresh, ...(await readServices(readContext(workspace, runlevel), stale))];
  const store = openStore(workspace.root, silence);
  try {
    return [...(await refreshCatalog(workspace, store)).values()];
  } finally {
    store.close();
  }
}

export async function clearUpAfterKilledCallers(workspace: Workspace): Promise<void> {
  const store = openStore(workspace.root, silence);
  const isNeeded = store.all().some(({ lock }) => lock && !isAlive(lock.holder));
  store.close();
  if (!isNeeded) return;
  const { withManager } = await import('../app/manager');
  await withManager(workspace, new Terminal({ quiet: 2, verbose: false, colour: false }), {}, () => Promise.resolve());
}
