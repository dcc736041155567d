import type { Clock } from '../../system/clock';
import { DaemonRecords } from './daemon-records';
import { History } from '../history/history';
import { ServiceRecords } from './service-records';
import type { Store } from './store';
import { WriteBatch } from './write-batch';

/** A store with the operations that change it. Nothing outside this folder edits a record. */
export interface Records {
  store: Store;
  history: History;
  services: ServiceRecords;
  daemons: DaemonRecords;
  batch: WriteBatch;
}

/** `longLived` is as for History. */
export function recordsOf(store: Store, clock: Clock, longLived = false): Records {
  const history = new History(store, clock, longLived);
  const batch = new WriteBatch(store, clock);
  return {
    store,
    history,
    batch,
    services: new ServiceRecords(store, history),
    daemons: new DaemonRecords(store, history, batch),
  };
}
