import { refreshCatalog } from '../catalog/catalog';
import type { Workspace } from '../catalog/workspace';
import { Deptree } from '../deptree/deptree';
import { LIMITS } from '../model/limits';
import type { Terminal } from '../report/terminal';
import { openStore } from '../store/open-store';

/** Reads every script again, and names what is wrong. Like OpenRC, it succeeds all the same. */
export async function updateDeptree(workspace: Workspace, terminal: Terminal): Promise<number> {
  const store = openStore(workspace.root, terminal.warn);
  const services = await refreshCatalog(workspace, store, { distrust: () => true, limitMs: LIMITS.dependMs }).finally(
    () => store.close(),
  );
  const tree = new Deptree(services.values(), workspace.config.system);
  const enabled = workspace.runlevels.byService();
  terminal.info('Caching service dependencies ... [ ok ]');
  for (const { name, format, problem, unread } of services.values()) {
    // A README in init.d is no mistake until a runlevel holds it.
    if (problem && (format !== 'unknown' || enabled.has(name))) terminal.warn(problem);
    else if (unread) terminal.warn(`${unread.message}; it is read again before its start`);
    for (const missing of tree.missingNeeds(name))
      terminal.warn(`Service \`${name}' needs non existent service \`${missing}'`);
  }
  for (const { service, name } of tree.clashes)
    if (services.get(service)?.format !== 'lsb')
      terminal.error(`Error: ${name} is the name of a real service, and ${service} provides it as a virtual one`);
  return 0;
}
