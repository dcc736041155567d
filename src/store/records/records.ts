import type { Clock } from '../../system/clock';
import { DaemonRecords } from './daemon-records';
import { History } from '../history/history';
import { ServiceRecords } from './service-records';
import type { Store } from './store';
import { WriteBatch } from './write-batch';

/** A store with the operations that change it. Nothing outside this folder edits a record. */
export type Records = ReturnType<typeof recordsOf>;

/** The history of a process that is `longLived` follows the date, and its batch outlasts passing errors. */
export function recordsOf(store: Store, clock: Clock, longLived = false) {
  const history = new History(store, clock, longLived);
  const batch = new WriteBatch(store, clock, longLived);
  const services = new ServiceRecords(store, history);
  return { store, history, batch, services, daemons: new DaemonRecords(store, history, batch) };
}
