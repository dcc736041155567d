/** Ends a stop that takes too long. The command that runs the stop sees its processes go, and carries on. */
import type { ServiceRecord } from '../model/state';
import { ProcessSet } from '../process/process-set';
import { recordsOf } from '../store/records/records';
import type { Store } from '../store/records/store';
import { systemClock } from '../system/clock';
import { killTree } from '../system/process-handle';

/** False when none was running. `why` is for the history. */
export function killDaemons(store: Store, { name, daemons }: ServiceRecord, why: string): boolean {
  const members = daemons.flatMap((daemon) => ProcessSet.of(name, daemon).members());
  const pids = new Set(members.flatMap((id) => killTree(id)).map(({ pid }) => pid));
  if (pids.size > 0) recordsOf(store, systemClock).daemons.killsOf(name, why)([...pids]);
  return members.length > 0;
}

export function killScript({ lock }: ServiceRecord): void {
  if (lock?.runner) killTree(lock.runner);
}
