import { refreshCatalog } from '../catalog/catalog';
import { saveBootCopy } from '../catalog/deptree-cache';
import type { Helper } from './relay/helper-call';

/** Saves the deptree for the next boot. When a boot reads the scripts, the cache folder is still read-only. */
export const saveCache: Helper = async (_call, { workspace, records }) => {
  const { root, deptreeKey: key, config } = workspace;
  const services = [...(await refreshCatalog(workspace, records().store)).values()];
  return saveBootCopy(root, { key, system: config.system, services }) ? 0 : 1;
};
