import { withManager, type Manager } from '../app/manager';
import { changeServices } from '../app/service-changes';
import { isStillWatched } from '../store/watch-files';
import { openWorkspace } from './command-line';

/** Schedules the services that the restart left down, so that they start once a later change mends the failed one. */
function scheduleBehindFailed(manager: Manager, wereUp: string[]): void {
  const { store, records } = manager;
  const down = wereUp.map((name) => store.get(name)).filter(({ state }) => state === 'stopped');
  const failed = down.flatMap(({ name, failure }) => (failure === undefined ? [] : [name]));
  for (const { name, failure } of failed.length > 0 ? down : [])
    if (failure === undefined) records.services.schedule(name, failed, manager.serviceOf(name)?.path);
}

/** The supervisor runs this when a file that these services watch has changed. */
export function main([file, ...names]: string[]): Promise<number> {
  // The history and the services' logs have the results. Only an error that ends this command is printed.
  const { workspace, terminal } = openWorkspace({});
  terminal.divert(() => {});
  return withManager(workspace, terminal, {}, async (manager) => {
    const { store } = manager;
    const services = names.filter((name) => isStillWatched(store.get(name)) && store.stateOf(name) !== 'stopping');
    if (services.length === 0 || store.runlevel === 'shutdown') return 0;
    const wereUp = store
      .all()
      .flatMap(({ name, state }) => (state === 'started' || services.includes(name) ? [name] : []));
    if (await changeServices(manager, 'restart', services, { cause: `${file} has changed` })) return 0;
    if (!manager.executor.interrupted) scheduleBehindFailed(manager, wereUp);
    return 1;
  });
}
