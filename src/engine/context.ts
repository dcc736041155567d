import type { Deptree } from '../deptree/deptree';
import type { JobRunner } from '../model/job';
import type { PlannerInput } from '../model/plan';
import type { Service } from '../model/service';
import type { Action, State } from '../model/state';
import type { Locks } from '../store/records/locks';
import type { PendingStarts } from '../store/records/pending-starts';
import type { Records } from '../store/records/records';
import type { Clock } from '../system/clock';
import type { Lifecycle } from './lifecycle';

/** All that the engine needs in order to carry out a request. */
export interface TransactionContext {
  records: Omit<Records, 'daemons'>;
  clock: Clock;
  locks: Locks;
  pendingStarts: PendingStarts;
  lifecycle: Lifecycle;
  jobRunner: JobRunner;
  terminal: { warn(message: string): void; error(message: string): void };
  /** Take it afresh after `reread`. */
  readonly tree: Deptree;
  masked: Set<string>;
  /** Why a masked service does not start, and how to allow it again. */
  describeMasked(service: string): string;
  /** How many actions may run at once. */
  width: number;
  serviceOf: (name: string) => Service | undefined;
  plannerInput: (stateOf: (service: string) => State) => PlannerInput;
  /** Reads a service again if need be, now that those before it have run. */
  reread(service: string, action: Action): Promise<void>;
  /** Called before a plan runs, with the services that it will act on. */
  prepare(services: string[]): void;
  /** Keeps sockets open for the services that are added, until the work around that has ended. */
  sockets: { during<T>(work: () => Promise<T>): Promise<T>; add(services: string[]): void };
}
