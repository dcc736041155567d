/** Keeps the deptree true to the files: each is read again when its fingerprint differs, and only then. */
import { Deptree } from '../deptree/deptree';
import { inDependencyOrder } from '../deptree/queries';
import type { Service } from '../model/service';
import type { Store } from '../store/store';
import { loadDeptree, saveDeptree } from './deptree-cache';
import { byName, isScanning, partitionByFreshness } from './freshness';
import { readOrder, writeOrder } from './published-order';
import { readServices, type ReadContext } from './read-services';
import { sharedEnvironment } from './script-host';
import type { Workspace } from './workspace';

export function readContext(workspace: Workspace, runlevel?: string): ReadContext {
  const { root, config, files, clock, caller } = workspace;
  const env = { ...sharedEnvironment(root, config, caller), RC_RUNLEVEL: workspace.runlevelOr(runlevel) };
  return { config, files, clock, env };
}

/** Every service, sorted by name. `distrust` picks those to read again though their files are unchanged. */
export async function refreshCatalog(
  workspace: Workspace,
  store: Store,
  distrust?: (service: Service) => boolean,
): Promise<Map<string, Service>> {
  const { root, deptreeKey: key, config } = workspace;
  const files = workspace.files.list();
  const cached = loadDeptree(root, store, key, config.system);
  if (isScanning()) return byName(files, cached.services);

  const { fresh, stale } = partitionByFreshness(
    workspace,
    files,
    distrust ? cached.services.filter((service) => !distrust(service)) : cached.services,
  );
  const changed = stale.length > 0 ? await readServices(readContext(workspace, store.runlevel), stale) : [];
  const services = [...fresh, ...changed];
  const listed = new Set(files.map(({ name }) => name));
  const removed = cached.services.map(({ name }) => name).filter((name) => !listed.has(name));
  const delta = cached.isStored ? { changed, removed } : undefined;
  const isChanged = saveDeptree(root, store, { key, system: config.system, services, delta });
  publishOrder(workspace, services, isChanged);
  return byName(files, services);
}

function publishOrder(workspace: Workspace, services: Service[], isChanged: boolean): void {
  const { root, deptreeKey: key, config } = workspace;
  const watched = [...new Set(services.flatMap(({ declared }) => declared.config ?? []))].sort();
  const stamps = workspace.files.stampsOfAll(watched);
  if (!isChanged && readOrder(root, key)?.stamps === stamps) return;
  // A file may have changed between its reading and these stamps.
  const files = workspace.files.list();
  if (files.length !== services.length || partitionByFreshness(workspace, files, services).stale.length > 0) return;
  const tree = new Deptree(byName(files, services).values(), config.system);
  writeOrder(root, { key, watched, stamps, order: inDependencyOrder(tree, tree.names) });
}
