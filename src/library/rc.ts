import { Workspace } from '../catalog/workspace';
import { planStart } from '../deptree/plan-start';
import { isQuery, neighboursOf, trace } from '../deptree/queries';
import type { ServiceEvent as StoredEvent } from '../model/state';
import { EventFeed } from '../query/event-feed';
import { HistorySource, MirrorSource } from '../query/event-sources';
import { StatusReader } from '../query/status-reader';
import { FullHistory } from '../store/history/full-history';
import { mayOpenUnasked } from '../store/ownership';
import { systemClock } from '../system/clock';
import { isAlive } from '../system/processes';
import type { Root } from '../roots/root';
import { failure, openQuietly, requireOwner, withGuards, withStore } from './access';
import type { Deptree, Rc, Relation, ServiceEvent, UpOptions } from './api';
import { runAttached, runCommand, unitrc, untilDetached } from './commands';
import { exitFields, statusesOf } from './describe';
import { followLogs, readLogs } from './logs';
import { refuseUnknown, requireReadable, runlevelsWith, servicesNamed } from './names';
import { serviceHandle } from './service';

function toPublicEvent(event: StoredEvent): ServiceEvent {
  const { time, service, kind, cause, pid } = event;
  return { time: new Date(time), service, kind, cause, ...exitFields(event), ...(pid && { pid }) };
}

function watchEvents(root: Root, listener: (event: ServiceEvent) => void): () => void {
  const store = mayOpenUnasked(root) ? openQuietly(root) : undefined;
  const source = store ? new HistorySource(root, store, systemClock) : new MirrorSource(root, systemClock);
  let isWatching = true;
  const feed = new EventFeed(source, systemClock, (events) => {
    // The listener itself may stop the watch.
    for (const event of events) if (isWatching) listener(toPublicEvent(event));
  });
  return () => {
    if (!isWatching) return;
    isWatching = false;
    feed.close();
    store?.close();
  };
}

function checkRelation(relation: Relation): Relation {
  if (!isQuery(relation)) throw failure('INVALID_ARGUMENT', `\`${String(relation)}' is not a kind of dependency`);
  return relation;
}

async function deptreeOf(workspace: Workspace): Promise<Deptree> {
  const statuses = new StatusReader(workspace);
  const services = await statuses.services();
  const tree = statuses.treeOf(services);
  const input = statuses.plannerInput();
  const existing = (names: string[]): string[] => names.filter((name) => tree.has(name));
  // A keyword may keep a service out of the tree, and a virtual name has no edges of its own.
  const named = (name: string): string[] =>
    services.has(name) || tree.providersOf(name).length > 0
      ? workspace.files.withCopies([name])
      : refuseUnknown(workspace, name);
  // The mirror is read lazily. Reading it now fixes the states that the result answers from.
  statuses.mirror.active();
  return withGuards<Deptree>({
    direct: (service, relation) => [
      ...new Set(named(service).flatMap((name) => neighboursOf(tree, input, name, checkRelation(relation)))),
    ],
    trace: (names, relations = ['ineed', 'iwant', 'iuse']) =>
      trace(tree, input, existing(names.flatMap(named)), relations.map(checkRelation)),
    order(runlevel) {
      const members = runlevelsWith(workspace, runlevel).membersOf(runlevel);
      const { steps } = planStart(tree, statuses.plannerInput(runlevel), existing(members));
      return steps.flatMap(({ service, watchOnly }) => (watchOnly ? [] : [service]));
    },
    providers: (name) => [...tree.providersOf(name)],
  });
}

/** The operand of `unitrc up` and `down`, without which a service's name could be taken for a folder. */
function folderOf(root: Root): string[] {
  if (root.kind === 'system')
    throw failure('INVALID_ARGUMENT', "up and down are for a project or a user's services: use enter");
  requireOwner(root);
  return root.kind === 'project' ? [root.selector.RC_ROOT ?? root.home] : [];
}

async function bringUp(workspace: Workspace, options: UpOptions = {}): Promise<void> {
  const { root } = workspace;
  const { services = [], runlevel, attached } = options;
  const operands = [...folderOf(root), ...services];
  for (const name of services) servicesNamed(workspace, name);
  if (runlevel !== undefined) runlevelsWith(workspace, runlevel);
  const flags = [...(attached ? [] : ['--detach']), ...(runlevel === undefined ? [] : [`--runlevel=${runlevel}`])];
  const words = unitrc(root, 'up', flags, operands);
  await (attached ? runAttached(root, words, options) : runCommand(root, words, 'START_FAILED', options));
}

export function rootHandle(root: Root): Rc {
  const readable = (): Workspace => {
    const workspace = new Workspace(root);
    requireReadable(workspace);
    return workspace;
  };
  const services: Rc['services'] = ({ runlevel, state } = {}) => {
    const statuses = new StatusReader(readable());
    const { workspace, mirror } = statuses;
    const all = (): string[] => [...workspace.files.list().map(({ name }) => name), ...mirror.active()];
    const names = runlevel === undefined ? all() : runlevelsWith(workspace, runlevel).membersOf(runlevel);
    return [...new Set(names)].filter((name) => state === undefined || statuses.statusOf(name) === state).sort();
  };
  return withGuards<Rc>({
    setting: (name) => new Workspace(root).config.values[name],
    runlevel: () => new StatusReader(new Workspace(root)).runlevel,
    runlevels: () => new Workspace(root).runlevels.list(),
    services,
    statuses: (filter) => statusesOf(new Workspace(root), services(filter)),
    service: (name) => serviceHandle(root, name),
    async deptree({ refresh } = {}) {
      readable();
      if (refresh) await runCommand(root, ['rc-update', '--update'], 'FAILED');
      return deptreeOf(new Workspace(root));
    },
    async enter(runlevel, options) {
      // A mistake in the file must not keep the services from being stopped.
      const workspace = runlevel === 'shutdown' ? new Workspace(root) : readable();
      // `openrc` also takes this, for the runlevel shutdown with RC_REBOOT set.
      if (runlevel !== 'reboot') runlevelsWith(workspace, runlevel);
      requireOwner(root);
      await runCommand(root, ['openrc', '--', runlevel], 'FAILED', options);
    },
    up: async (options) => bringUp(readable(), options),
    async down({ signal } = {}) {
      await runCommand(root, unitrc(root, 'down', [], folderOf(root)), 'STOP_FAILED', { signal });
      await untilDetached(root);
    },
    isChangingRunlevel() {
      const changer = withStore(root, (store) => store.runlevelChanger);
      return changer !== undefined && isAlive(changer);
    },
    history(name) {
      const workspace = new Workspace(root);
      const services = name === undefined ? [] : workspace.files.withCopies([name]);
      const events = withStore(root, (store) => new FullHistory(root, store).events({ services }));
      // A service's history outlives its file.
      if (name !== undefined && events.length === 0) servicesNamed(workspace, name);
      return events.map(toPublicEvent);
    },
    watch: (listener) => watchEvents(root, listener),
    logs: (query) => readLogs(root, undefined, query),
    followLogs: (listener, query) => followLogs(root, undefined, listener, query),
  });
}
