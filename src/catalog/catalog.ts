/** Keeps the deptree up to date. A service is read again only when its fingerprint has changed. */
import { LIMITS } from '../model/limits';
import { indexByName } from '../model/maps';
import type { Service, ServiceSettings } from '../model/service';
import type { Store } from '../store/records/store';
import { loadDeptree, saveDeptree } from './deptree-cache';
import { readInsserv } from './facilities';
import { byName, isScanning, partitionByFreshness } from './freshness';
import { readServices, type ReadContext } from './read-services';
import { sharedEnvironment } from './script-host';
import type { LastRead } from './unread';
import type { Workspace } from './workspace';
import { bestEffort } from '../system/files';

export function readContext(workspace: Workspace, runlevel?: string): ReadContext {
  const { root, config, files, clock, caller } = workspace;
  const env = { ...sharedEnvironment(root, config, caller), RC_RUNLEVEL: workspace.runlevelOr(runlevel) };
  return { config, files, clock, env, insserv: readInsserv(root) };
}

/** The settings for a launch in `runlevel`. Those of the `known` service are without conf.d/NAME.RUNLEVEL. */
export async function settingsIn(
  workspace: Workspace,
  runlevel: string,
  name: string,
  known?: Service,
): Promise<ServiceSettings> {
  const { files } = workspace;
  if (known && !files.confFiles(known, runlevel).some((path) => path.endsWith(`.${runlevel}`))) return known.settings;
  const file = files.find(name);
  const [service] = file ? await readServices({ ...readContext(workspace, runlevel), runlevel }, [file]) : [];
  return (service ?? known)?.settings ?? {};
}

/** For a command that is not about these services: none of them holds it up for long. */
export function inPassing(context: ReadContext, known: LastRead[]): ReadContext {
  const lastReads = indexByName(known);
  const limitMs = (name: string): number =>
    lastReads.get(name)?.unread?.isSlow ? LIMITS.retriedReadMs : LIMITS.quickReadMs;
  return { ...context, lastReads, limitMs };
}

/** Every service, sorted by name. `distrust` picks those to read again though their files are unchanged. */
export async function refreshCatalog(
  workspace: Workspace,
  { runlevel }: Pick<Store, 'runlevel'>,
  { distrust, limitMs }: { distrust?: (service: Service) => boolean; limitMs?: number } = {},
): Promise<Map<string, Service>> {
  const { root, deptreeKey: key, config } = workspace;
  const files = workspace.files.list();
  const stored = loadDeptree(root, key, config.system);
  if (isScanning()) return byName(files, stored.services);

  const trusted = stored.isCurrent ? stored.services.filter((service) => !distrust?.(service)) : [];
  const { fresh, stale } = partitionByFreshness(workspace, files, trusted);
  let services = fresh;
  let isSame = stored.isSaved && files.length === stored.services.length;
  if (stale.length > 0) {
    const context = inPassing(readContext(workspace, runlevel), stored.services);
    const read = await readServices(limitMs ? { ...context, limitMs: () => limitMs } : context, stale);
    isSame &&= read.every((each) => JSON.stringify(each) === JSON.stringify(context.lastReads?.get(each.name)));
    services = [...fresh, ...read];
  }
  if (!isSame) saveDeptree(root, { key, system: config.system, services });
  return byName(files, services);
}

/** The services as they were last stored, for a shutdown that cannot list them. */
export function lastCatalog({ root, config }: Workspace): Map<string, Service> {
  return indexByName(bestEffort(() => loadDeptree(root, '', config.system).services) ?? []);
}

/** Puts a read that was made on its own in the stored deptree. */
export function storeRead({ root, deptreeKey: key, config }: Workspace, service: Service): void {
  const stored = loadDeptree(root, key, config.system);
  const services = stored.services.map((each) =>
    each.name === service.name && each.path === service.path ? service : each,
  );
  if (stored.isCurrent) saveDeptree(root, { key, system: config.system, services });
}
