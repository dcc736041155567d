/** Kept separate from StatusReader, so that a query loads SQLite only when a service's file has changed. */
import { inPassing, readContext, refreshCatalog } from '../catalog/catalog';
import { publishedServices } from '../catalog/deptree-cache';
import { readServices } from '../catalog/read-services';
import type { ServiceFile } from '../catalog/service-files';
import type { Workspace } from '../catalog/workspace';
import type { ServiceOutline } from '../model/service';
import { openStore } from '../store/open-store';
import { mayOpenUnasked } from '../store/ownership';
import { isOutdated } from '../store/upgrade';

/** The owner saves the result for everyone. For another user, or before a migration, it serves only this command. */
export async function readStale(
  workspace: Workspace,
  fresh: ServiceOutline[],
  stale: ServiceFile[],
  runlevel?: string,
): Promise<ServiceOutline[]> {
  if (!mayOpenUnasked(workspace.root) || isOutdated(workspace.root)) {
    const context = inPassing(readContext(workspace, runlevel), publishedServices(workspace.root));
    return [...fresh, ...(await readServices(context, stale))];
  }
  const store = openStore(workspace.root, () => {});
  const services = await refreshCatalog(workspace, store).finally(() => store.close());
  return [...services.values()];
}
