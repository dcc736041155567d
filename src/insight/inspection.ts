import { readAfterRecovery } from '../app/recovery';
import type { Workspace } from '../catalog/workspace';
import type { Deptree } from '../deptree/deptree';
import { didYouMean, noSuchService } from '../formats/suggest';
import { UserError } from '../model/errors';
import type { ServiceOutline } from '../model/service';
import { StatusReader } from '../query/status-reader';
import { openStore } from '../store/open-store';
import { mayOpenUnasked } from '../store/ownership';
import { Journal } from './journal';

/** All that this user may know about a root at one moment. */
export interface Inspection {
  workspace: Workspace;
  statuses: StatusReader;
  services: Map<string, ServiceOutline>;
  tree: Deptree;
  masked: Set<string>;
  /** For the owner alone. */
  journal?: Journal;
}

export async function inspect<T>(
  workspace: Workspace,
  warn: (message: string) => void,
  look: (inspection: Inspection) => T | Promise<T>,
): Promise<T> {
  const statuses = await readAfterRecovery(workspace);
  const services = await statuses.services();
  for (const problem of workspace.files.project?.problems() ?? []) warn(problem);
  const store = mayOpenUnasked(workspace.root) ? openStore(workspace.root, warn) : undefined;
  try {
    const [tree, masked] = [statuses.treeOf(services), workspace.runlevels.masked()];
    return await look({ workspace, statuses, services, tree, masked, journal: store && new Journal(workspace, store) });
  } finally {
    store?.close();
  }
}

export function requireRunlevel({ runlevels }: Workspace, runlevel: string): void {
  if (!runlevels.exists(runlevel))
    throw new UserError(`runlevel \`${runlevel}' does not exist${didYouMean(runlevel, runlevels.list())}`);
}

/** The services that a name stands for. One whose file is gone counts while it runs or a runlevel holds it. */
export function servicesNamed({ services, statuses, tree, workspace }: Inspection, name: string): readonly string[] {
  if (services.has(name) || statuses.mirror.stateOf(name) !== 'stopped') return [name];
  if (tree.providersOf(name).length > 0) return tree.providersOf(name);
  if (workspace.runlevels.byService().has(name)) return [name];
  workspace.files.requireReadable();
  throw noSuchService(name, workspace.files.names());
}
