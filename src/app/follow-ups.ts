/** The programs that the supervisor and the helpers start, since neither runs a request or a plugin itself. */
import type { Workspace } from '../catalog/workspace';
import { Dependents } from '../deptree/providers';
import { restart } from '../engine/requests';
import { Transaction } from '../engine/transaction';
import { stopUnneeded } from '../engine/unneeded';
import { groupBy } from '../model/maps';
import { supervisedDaemonOf } from '../model/state';
import type { Terminal } from '../report/terminal';
import { History } from '../store/history/history';
import { openStore } from '../store/open-store';
import { isStillWatched } from '../store/watch-files';
import { exists } from '../system/files';
import { withManager, type Manager } from './manager';
import { Plugins } from './plugins';
import { changeServices } from './service-changes';

/** Resolves with the exit status. */
type FollowUp = (workspace: Workspace, terminal: Terminal, args: string[]) => Promise<number>;

/** Schedules the services that the restart left down, so that they start once a later change mends the failed one. */
function scheduleBehindFailed(manager: Manager, wereUp: string[]): void {
  const { store, records, pendingStarts } = manager;
  const down = wereUp.map((name) => store.get(name)).filter(({ state }) => state === 'stopped');
  const failed = down.flatMap(({ name, failure }) => (failure === undefined ? [] : [name]));
  for (const { name, failure } of failed.length > 0 ? down : [])
    if (failure === undefined && !pendingStarts.isCancelled(name))
      records.services.schedule(name, failed, manager.serviceOf(name)?.path);
}

/** A file that these services watch has changed. As at a respawn, dependents stay up unless a service says otherwise. */
export const restartChanged: FollowUp = (workspace, terminal, [file, ...names]) => {
  // The history and the services' logs have the results. Only an error that ends this command is printed.
  terminal.divert(() => {});
  return withManager(workspace, terminal, { restarts: true }, async (manager) => {
    const { store } = manager;
    const cause = `${file} has changed`;
    const wayOf = (name: string) => {
      if (store.stateOf(name) === 'stopped') return 'start';
      return manager.serviceOf(name)?.unit?.restartDependents ? 'with dependents' : 'alone';
    };
    const ways = groupBy(names, wayOf);
    let status = 0;
    for (const way of ['start', 'with dependents', 'alone'] as const) {
      const services = (ways.get(way) ?? []).filter(
        (name) => isStillWatched(store.get(name)) && store.stateOf(name) !== 'stopping',
      );
      if (services.length === 0 || store.runlevel === 'shutdown' || manager.jobRunner.interrupted) continue;
      const wereUp = store
        .all()
        .flatMap(({ name, state }) => (state === 'started' || services.includes(name) ? [name] : []));
      const intent = { cause, withoutDependencies: way === 'alone' };
      if (await changeServices(manager, way === 'start' ? 'start' : 'restart', services, intent)) continue;
      if (!manager.jobRunner.interrupted) scheduleBehindFailed(manager, wereUp);
      status = 1;
    }
    return status;
  });
};

/** The supervisor has respawned a service that asks for this. */
export const restartDependents: FollowUp = (workspace, terminal, [service = '']) =>
  withManager(workspace, terminal, { restarts: true }, async (manager) => {
    const context = manager.transactionContext();
    const input = context.plannerInput((name) => manager.store.stateOf(name));
    const dependents = new Dependents(manager.tree, input)
      .of(service)
      .filter((name) => input.stateOf(name) === 'started');
    if (dependents.length === 0) return 0;
    const cause = `${service} was respawned`;
    return (await manager.recorded(cause, () => restart(context, dependents, { cause }))) ? 0 : 1;
  });

/** The run with this token has passed its `max memory`. As at a respawn, its dependents stay up unless it says otherwise. */
export const restartOversized: FollowUp = (workspace, terminal, [service = '', token, cause = '', scope]) =>
  withManager(workspace, terminal, { restarts: true }, async (manager) => {
    const { state, lock, daemons } = manager.store.get(service);
    const isThatRun = state === 'started' && !lock && supervisedDaemonOf(daemons)?.run === token;
    if (!isThatRun || manager.store.runlevel === 'shutdown') return 0;
    // The history and the service's log have the results. Only an error that ends this command is printed.
    terminal.divert(() => {});
    const intent = { cause, withoutDependencies: scope !== 'dependents' };
    return (await manager.recorded(cause, () => restart(manager.transactionContext(), [service], intent))) ? 0 : 1;
  });

/** These services have stopped with no request to do so. */
export const stopUnneededBy: FollowUp = (workspace, terminal, services) =>
  withManager(workspace, terminal, {}, async (manager) => {
    await stopUnneeded(manager.transactionContext(), services);
    return 0;
  });

/** A service has been marked started with no request to start it. Every start goes on to what is due. */
export const startScheduled: FollowUp = (workspace, terminal, [trigger]) =>
  withManager(workspace, terminal, {}, async (manager) => {
    const cause = `${trigger} was marked started`;
    await manager.recorded(cause, () => new Transaction(manager.transactionContext(), { cause }).run('start', []));
    return 0;
  });

/** The arguments are the ids of the first and the last event that the plugins have not heard of. */
export const tellPlugins: FollowUp = async (workspace, terminal, [first, last]) => {
  const { root, clock } = workspace;
  const warn = (message: string): void => terminal.warn(message);
  const store = openStore(root, warn);
  const events = new History(store, clock).events({ after: Number(first) - 1 });
  store.close();
  const plugins = new Plugins(workspace, warn);
  for (const event of events) if (event.id <= Number(last)) await plugins.tellOfIncident(event);
  await plugins.close();
  return 0;
};

/** A process that stays has written to the history. */
export const saveHistory: FollowUp = ({ root }, terminal) => {
  // A run folder that has gone meanwhile must not be made anew.
  if (!exists(root.secret)) return Promise.resolve(0);
  const store = openStore(root, (message) => terminal.warn(message));
  store.save();
  store.close();
  return Promise.resolve(0);
};
