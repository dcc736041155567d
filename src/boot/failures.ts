/** The services that have failed: a start with failures is no success, and a critical one ends the root. */
import { refreshCatalog } from '../catalog/catalog';
import { Workspace } from '../catalog/workspace';
import { wasCutShort } from '../model/failure';
import { isSupervised, type ServiceEvent } from '../model/state';
import { isYes } from '../model/yes-no';
import { statusOf } from '../query/status';
import type { Store } from '../store/records/store';
import type { Root } from '../roots/root';
import { bestEffort } from '../system/files';

/** The services that nothing will start again unless it is asked to. `events` are those since the last call. */
function finalFailures(root: Root, store: Store, events: ServiceEvent[]): Pick<ServiceEvent, 'service' | 'cause'>[] {
  const latest = new Map(events.map((event) => [event.service, event]));
  const givenUp = [...latest.values()].filter(
    ({ kind, reason }) => kind === 'failed' || (kind === 'start failed' && !wasCutShort(reason)),
  );
  const crashed = store
    .all()
    .filter(({ name, markedCrashed }) => markedCrashed || latest.get(name)?.kind === 'exited')
    .filter(({ lock, daemons }) => !lock && !daemons.filter(isSupervised).some(({ released }) => released))
    .filter((record) => statusOf(root, record) === 'crashed');
  return [...givenUp, ...crashed.map(({ name }) => ({ service: name, cause: 'its daemon has exited' }))];
}

export async function findCriticalFailure(root: Root, store: Store, events: ServiceEvent[]) {
  const failures = finalFailures(root, store, events);
  if (failures.length === 0) return undefined;
  const services = await refreshCatalog(new Workspace(root), store);
  return failures.find(({ service }) => {
    const { unit, settings } = services.get(service) ?? {};
    return unit?.critical || isYes(settings?.rc_critical);
  });
}

export class Failures {
  private readonly failed = new Set<string>();

  /** A daemon that died counts as failed even if it was respawned, since it may be dying over and over. */
  note(events: ServiceEvent[]): void {
    for (const { service, kind, exit } of events) {
      if (kind === 'starting') this.failed.delete(service);
      if (kind === 'start failed' || kind === 'failed' || (kind === 'exited' && exit?.status !== 0))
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
