import { Workspace } from '../catalog/workspace';
import { planStart } from '../deptree/plan-start';
import { isQuery, neighboursOf, trace } from '../deptree/queries';
import { signalName } from '../formats/scalars';
import type { ServiceEvent as StoredEvent } from '../model/state';
import { EventFeed } from '../query/event-feed';
import { HistorySource, MirrorSource } from '../query/event-sources';
import { StatusReader } from '../query/status-reader';
import { FullHistory } from '../store/history/full-history';
import { mayOpenUnasked } from '../store/ownership';
import { systemClock } from '../system/clock';
import { isAlive } from '../system/processes';
import type { Root } from '../roots/root';
import { guarded, openQuietly, rethrow, runCommand, withStore } from './access';
import type { Deptree, Rc, Relation, ServiceEvent } from './api';
import { RcError } from './error';
import { runlevelsWith, serviceHandle } from './service';

function toPublicEvent({ time, service, kind, cause, exit, pid }: StoredEvent): ServiceEvent {
  return {
    ...{ time: new Date(time), service, kind, cause },
    ...(exit && { status: exit.status }),
    ...(exit?.signal && { signal: signalName(exit.signal) }),
    ...(pid && { pid }),
  };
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
  if (!isQuery(relation)) throw new RcError(`\`${String(relation)}' is not a kind of dependency`);
  return relation;
}

async function deptreeOf(statuses: StatusReader): Promise<Deptree> {
  const tree = statuses.treeOf(await statuses.services().catch(rethrow));
  const input = statuses.plannerInput();
  const existing = (names: string[]): string[] => names.filter((name) => tree.has(name));
  // The mirror is read lazily. Reading it now fixes the states that the result answers from.
  statuses.mirror.active();
  return {
    direct: (service, relation) => [...new Set(neighboursOf(tree, input, service, checkRelation(relation)))],
    trace: (services, relations = ['ineed', 'iwant', 'iuse']) =>
      trace(tree, input, existing(services), relations.map(checkRelation)),
    order(runlevel) {
      const members = runlevelsWith(statuses.workspace, runlevel).membersOf(runlevel);
      const { steps } = planStart(tree, statuses.plannerInput(runlevel), existing(members));
      return steps.flatMap(({ service, watchOnly }) => (watchOnly ? [] : [service]));
    },
    providers: (name) => [...tree.providersOf(name)],
  };
}

export function rootHandle(root: Root): Rc {
  const reader = (): StatusReader => new StatusReader(new Workspace(root));
  return {
    setting: (name) => new Workspace(root).config.values[name],
    runlevel: () => reader().runlevel,
    runlevels: () => new Workspace(root).runlevels.list(),
    services({ runlevel, state } = {}) {
      const statuses = reader();
      const { workspace, mirror } = statuses;
      const all = (): string[] => [...workspace.files.list().map(({ name }) => name), ...mirror.active()];
      const names = runlevel === undefined ? guarded(all) : runlevelsWith(workspace, runlevel).membersOf(runlevel);
      return [...new Set(names)].filter((name) => state === undefined || statuses.statusOf(name) === state).sort();
    },
    service: (name) => serviceHandle(root, name),
    async deptree({ refresh } = {}) {
      if (refresh) await runCommand(root, 'rc-update', ['--update'], []);
      return deptreeOf(reader());
    },
    enter: (runlevel) => runCommand(root, 'openrc', [], [runlevel]),
    isChangingRunlevel() {
      const changer = withStore(root, (store) => store.runlevelChanger);
      return changer !== undefined && isAlive(changer);
    },
    history: (service) =>
      withStore(root, (store) =>
        new FullHistory(root, store).events({ services: service === undefined ? [] : [service] }),
      ).map(toPublicEvent),
    watch: (listener) => guarded(() => watchEvents(root, listener)),
  };
}
