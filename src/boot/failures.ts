/** The services that have failed: a start with failures is no success, and a critical one ends the root. */
import { lastCatalog, refreshCatalog } from '../catalog/catalog';
import { Workspace } from '../catalog/workspace';
import { wasCutShort } from '../model/failure';
import { isClean } from '../model/launch';
import type { Service } from '../model/service';
import { isSupervised, type ServiceEvent, type ServiceRecord } from '../model/state';
import { isYes } from '../model/yes-no';
import { statusOf } from '../query/status';
import type { Store } from '../store/records/store';
import type { Root } from '../roots/root';
import { WatchFiles, isStillWatched } from '../store/watch-files';
import { bestEffort, readOptional } from '../system/files';
import { isPartOfUnitrc, markedSince } from '../system/marks';

export type FinalFailure = Pick<ServiceEvent, 'service' | 'kind' | 'cause'>;

/** The services that nothing will start again unless it is asked to. `events` are those since the last call. */
export function finalFailures(root: Root, store: Store, events: ServiceEvent[]): FinalFailure[] {
  const latest = new Map(events.map((event) => [event.service, event]));
  const givenUp = [...latest.values()].filter(
    ({ kind, reason }) => kind === 'failed' || (kind === 'start failed' && !wasCutShort(reason)),
  );
  const crashed = store
    .all()
    .filter(({ name, markedCrashed }) => markedCrashed || latest.get(name)?.kind === 'exited')
    .filter(({ lock, daemons }) => !lock && !daemons.filter(isSupervised).some(({ released }) => released))
    .filter((record) => statusOf(root, record) === 'crashed');
  return [
    ...givenUp,
    ...crashed.map(({ name }) => ({ service: name, kind: 'exited' as const, cause: 'its daemon has exited' })),
  ];
}

export async function findCriticalFailure(root: Root, store: Store, failures: FinalFailure[]) {
  if (failures.length === 0) return undefined;
  const services = await refreshCatalog(new Workspace(root), store);
  return failures.find(({ service }) => {
    const { unit, settings } = services.get(service) ?? {};
    return unit?.critical || isYes(settings?.rc_critical);
  });
}

/** For a service whose start has failed, and so has left no daemon on record. */
function hasDaemon({ unit, isSupervised, path }: Service): boolean {
  if (unit) return unit.startCheck !== 'done';
  return Boolean(isSupervised) || /^\s*command=|\b(start-stop|supervise)-daemon\b/m.test(readOptional(path) ?? '');
}

/** The next edit may mend a service that watches its files. */
function awaitsEdit(root: Root, store: Store): boolean {
  return new WatchFiles(root).keys().some((name) => isStillWatched(store.get(name)));
}

/** Whether no service is up, or is to come by itself. */
export function isAllDown(root: Root, store: Store): boolean {
  const isDown = ({ state, lock, waitingFor }: ServiceRecord): boolean =>
    state === 'stopped' && !lock && waitingFor.length === 0;
  return store.all().every(isDown) && !awaitsEdit(root, store);
}

/** Whether a daemon is among the `failed` services, and no other runs or is to come by itself. */
export function hasLostEveryDaemon(root: Root, store: Store, failed: string[]): boolean {
  const isAtWork = (record: ServiceRecord): boolean => {
    const status = statusOf(root, record);
    if (record.lock || status !== 'started')
      return Boolean(record.lock) || !['stopped', 'failed', 'crashed'].includes(status);
    // A script may have put a daemon in the background by itself.
    return record.daemons.length > 0 || markedSince(root, record.name, 0).some(({ pid }) => !isPartOfUnitrc(pid));
  };
  if (failed.length === 0 || awaitsEdit(root, store) || store.all().some(isAtWork)) return false;
  const services = [...lastCatalog(new Workspace(root)).values()];
  return (
    failed.some((name) => store.get(name).daemons.length > 0) ||
    services.some((service) => failed.includes(service.name) && hasDaemon(service))
  );
}

export class Failures {
  private readonly failed = new Set<string>();

  /** A daemon that died counts as failed even if it was respawned, since it may be dying over and over. */
  note(events: ServiceEvent[]): void {
    for (const { service, kind, exit } of events) {
      if (kind === 'starting') this.failed.delete(service);
      if (kind === 'start failed' || kind === 'failed' || (kind === 'exited' && !isClean(exit)))
        this.failed.add(service);
    }
  }

  /** Undefined when there are none. `others` are known to have failed too. */
  describe(root: Root, store: Store, others: string[] = []): string | undefined {
    // A crash that cannot be seen just now is announced by the event feed, once it can.
    const crashed = store
      .all()
      .flatMap((record) => (bestEffort(() => statusOf(root, record)) === 'crashed' ? [record.name] : []));
    const names = [...new Set([...this.failed, ...others, ...crashed])].sort();
    return names.length > 0 ? `Failed: ${names.join(', ')}` : undefined;
  }
}
