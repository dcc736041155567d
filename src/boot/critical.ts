/** Tells whether a critical service has failed for good. */
import { refreshCatalog } from '../catalog/catalog';
import { Workspace } from '../catalog/workspace';
import { isYes } from '../model/yes-no';
import { isSupervised, type ServiceEvent } from '../model/state';
import { statusOf } from '../query/status';
import type { Store } from '../store/records/store';
import type { Root } from '../roots/root';
import { isFinalFailure } from './failures';

export interface CriticalFailure {
  service: string;
  cause: string;
}

function finalFailures(root: Root, store: Store, events: ServiceEvent[]): CriticalFailure[] {
  const latest = new Map(events.map((event) => [event.service, event]));
  const givenUp = [...latest.values()].filter(isFinalFailure);
  const crashed = store
    .all()
    .filter(({ name, markedCrashed }) => markedCrashed || latest.get(name)?.kind === 'exited')
    .filter(({ lock, daemons }) => !lock && !daemons.filter(isSupervised).some(({ released }) => released))
    .filter((record) => statusOf(root, record) === 'crashed');
  return [...givenUp, ...crashed.map(({ name }) => ({ service: name, cause: 'its daemon has exited' }))];
}

/** `events` are those since the last call. */
export async function findCriticalFailure(
  root: Root,
  store: Store,
  events: ServiceEvent[],
): Promise<CriticalFailure | undefined> {
  const failures = finalFailures(root, store, events);
  if (failures.length === 0) return undefined;
  const services = await refreshCatalog(new Workspace(root), store);
  return failures.find(({ service }) => {
    const { unit, settings } = services.get(service) ?? {};
    return unit?.critical || isYes(settings?.rc_critical);
  });
}
