/** Keeps the deptree up to date. A service is read again only when its fingerprint has changed. */
import type { Service } from '../model/service';
import type { Store } from '../store/store';
import { loadDeptree, saveDeptree } from './deptree-cache';
import { readInsserv } from './facilities';
import { byName, isScanning, partitionByFreshness } from './freshness';
import { readServices, type ReadContext } from './read-services';
import { sharedEnvironment } from './script-host';
import type { Workspace } from './workspace';

export function readContext(workspace: Workspace, runlevel?: string): ReadContext {
  const { root, config, files, clock, caller } = workspace;
  const env = { ...sharedEnvironment(root, config, caller), RC_RUNLEVEL: workspace.runlevelOr(runlevel) };
  return { config, files, clock, env, insserv: readInsserv(root) };
}

/** Every service, sorted by name. `distrust` picks those to read again though their files are unchanged. */
export async function refreshCatalog(
  workspace: Workspace,
  { runlevel }: Pick<Store, 'runlevel'>,
  distrust?: (service: Service) => boolean,
): Promise<Map<string, Service>> {
  const { root, deptreeKey: key, config } = workspace;
  const files = workspace.files.list();
  const cached = loadDeptree(root, key, config.system);
  if (isScanning()) return byName(files, cached.services);

  const { fresh, stale } = partitionByFreshness(
    workspace,
    files,
    distrust ? cached.services.filter((service) => !distrust(service)) : cached.services,
  );
  const changed = stale.length > 0 ? await readServices(readContext(workspace, runlevel), stale) : [];
  const services = [...fresh, ...changed];
  if (!cached.isSaved || changed.length > 0 || fresh.length < cached.services.length)
    saveDeptree(root, { key, system: config.system, services });
  return byName(files, services);
}
