/** Starts, stops or restarts several services as one request. */
import { restart, start, stop } from '../engine/requests';
import { successorsOf } from '../engine/rolling';
import type { Intent } from '../engine/intent';
import { noSuchService } from '../formats/suggest';
import { UserError } from '../model/errors';
import { entryNameOf } from '../model/service';
import { hasFailed, type ServiceRecord } from '../model/state';
import { catchUpWithScript } from '../runners/script/own-status';
import type { Manager } from './manager';

const REQUESTS = { start, stop, restart };
export type Change = keyof typeof REQUESTS;

/** The services that the names stand for. A running service counts even if its file or entry is gone. */
export function resolveNames(manager: Manager, names: string[]): string[] {
  const { files } = manager.workspace;
  const resolved = files.withCopies(names);
  const unknown = resolved.find((name) => !manager.serviceOf(name));
  if (unknown !== undefined) throw noSuchService(unknown, files.names());
  return [...new Set(resolved)];
}

/**
 * With no name, `start` means those of the runlevel that are down, and the others all that run or have failed. A
 * restart leaves out a service whose file is gone, which could not start again. If `copies` has come or gone, it means the
 * entry's new names.
 */
export function everyService(manager: Manager, change: Change): string[] {
  const { workspace, store, tree, masked, runlevel, jobRunner, terminal } = manager;
  const mayStart = (name: string): boolean => tree.has(name) && !masked.has(name);
  const isMeant = (record: ServiceRecord): boolean =>
    record.state !== 'stopped' || (hasFailed(record) && mayStart(record.name));
  if (change !== 'start') {
    const meant = store.all().flatMap((record) => (isMeant(record) ? [record.name] : []));
    if (change === 'stop') return meant;
    const { files } = workspace;
    const inPlaceOf = (name: string): string[] => {
      if (files.find(name)) return [name];
      const entry = files.withCopies([entryNameOf(name)]).filter((other) => manager.services.get(other)?.entry);
      if (entry.length === 0)
        terminal.warn(`${name} is no longer defined, and is left running; "unitrc apply" stops it`);
      return entry.some((other) => meant.includes(other)) ? [] : entry;
    };
    return [...new Set(meant.flatMap(inPlaceOf))];
  }
  const isDown = (name: string): boolean => jobRunner.statusOf(store.get(name)) !== 'started';
  return workspace.runlevels.membersOf(runlevel).filter((name) => mayStart(name) && isDown(name));
}

/** What still runs under a name that a change of `copies` has taken away. The name of the entry stands for it too. */
export function surplusCopies({ services, store }: Manager, names: string[]): string[] {
  const stopping = new Set(names);
  const groups = new Set(
    names.flatMap((name) => (services.get(name)?.entry ? (services.get(name)?.copyOf ?? name) : [])),
  );
  for (const { name, copyOf } of services.values()) if (copyOf && !stopping.has(name)) groups.delete(copyOf);
  return store
    .all()
    .filter(({ name, state }) => state !== 'stopped' && !services.get(name)?.entry && !stopping.has(name))
    .filter(({ name, path }) => groups.has(entryNameOf(name)) && !path.includes('/init.d/'))
    .map(({ name }) => name);
}

/** Whether it succeeded for all of them. */
export async function changeServices(
  manager: Manager,
  change: Change,
  names: string[],
  intent: Intent,
): Promise<boolean> {
  for (const name of names) {
    if (change !== 'stop' && manager.workspace.root.kind === 'project' && manager.tree.isExcluded(name))
      throw new UserError(`${name} is for a whole machine (keyword -prefix), so it is not started in a project`);
    const service = manager.services.get(name);
    if (service) await catchUpWithScript(manager.runnerContext, service, change === 'start');
  }
  const surplus = change === 'start' ? [] : surplusCopies(manager, names);
  const context = manager.transactionContext();
  return manager.recorded(intent.cause, async () => {
    // What is left of a service that is rolled goes last, and stays if the roll fails.
    if (change === 'restart' && surplus.some((name) => successorsOf(context, name, intent).length > 0))
      return (await restart(context, names, intent)) && stop(context, surplus, intent);
    const isTrimmed = surplus.length === 0 || (await stop(context, surplus, intent));
    return (await REQUESTS[change](context, names, intent)) && isTrimmed;
  });
}
