/**
 * The states of a service, and every way between them.
 *
 *     stopped ──► starting ──► started ──► stopping ──► stopped
 *                  ▲    │                     │
 *                  │    ▼                     │ (from the background)
 *                 inactive ◄──────────────────┘
 *
 * `starting` and `stopping` last while one caller holds the service's lock and runs its script. A failed action
 * leads back to where it began. A script may mark its own state meanwhile, and that mark stands; it is how a
 * service becomes inactive. Crashed is no state of its own: it is `started` with a daemon gone.
 *
 * These functions only change a record. The store makes each call atomic.
 */
import { isSupervised, type Lock, type ServiceRecord, type State } from '../../model/state';

/** A stopped service keeps nothing of its run. */
export function enter(record: ServiceRecord, state: State, now: number): void {
  if (record.state !== state) {
    record.since = now;
    delete record.failedAction;
  }
  record.state = state;
  if (state === 'started' || state === 'stopped') delete record.wasInactive;
  if (state !== 'started') delete record.halfStopped;
  if (state !== 'stopping') delete record.markedCrashed;
  if (state !== 'stopped') return;
  forgetRun(record);
  delete record.revision;
  delete record.broughtAlong;
  delete record.fromRunlevel;
}

export function forgetRun(record: ServiceRecord): void {
  Object.assign(record, { values: {}, exports: {}, daemons: [] });
  delete record.stop;
  delete record.exitsNoted;
}

export function began(record: ServiceRecord, lock: Lock, now: number): void {
  const { action } = lock;
  if (record.state === 'inactive') record.wasInactive = true;
  record.lock = lock;
  if (action === 'start') {
    record.waitingFor = [];
    delete record.failure;
  }
  enter(record, action === 'start' ? 'starting' : 'stopping', now);
}

export function startEnded(record: ServiceRecord, succeeded: boolean, now: number): void {
  const keepsState = record.lock?.marked || record.state === 'inactive' || record.halfStopped;
  delete record.lock;
  if (!keepsState) enter(record, succeeded ? 'started' : record.wasInactive ? 'inactive' : 'stopped', now);
}

export interface StopCircumstances {
  /** IN_BACKGROUND or IN_HOTPLUG: something that it relies on has gone, and its hook will start the service again. */
  background?: boolean;
  keepHotplugged?: boolean;
  /** The stop did not finish. The next start finishes it, and does not trust a daemon that may be exiting. */
  cutShort?: boolean;
}

export function stopEnded(
  record: ServiceRecord,
  succeeded: boolean,
  now: number,
  { background, keepHotplugged, cutShort }: StopCircumstances = {},
): void {
  const keepsState = record.lock?.marked;
  delete record.lock;
  if (succeeded && !keepsState) enter(record, background ? 'inactive' : 'stopped', now);
  else if (record.state === 'stopping') enter(record, record.wasInactive ? 'inactive' : 'started', now);
  if (record.state === 'stopped' && !keepHotplugged) delete record.hotplugged;
  if (cutShort && record.state === 'started' && record.daemons.length > 0) record.halfStopped = true;
}

/** Whoever holds the lock keeps it, and sets the state again when its action ends. */
export function zapped(record: ServiceRecord, now: number): void {
  enter(record, 'stopped', now);
  record.waitingFor = [];
  delete record.hotplugged;
  delete record.failure;
  delete record.failedAction;
}

export function supervisorGaveUp(record: ServiceRecord, reason: string, now: number): void {
  if (record.state === 'stopping') record.daemons = record.daemons.filter((daemon) => !isSupervised(daemon));
  else enter(record, 'stopped', now);
  record.failure = reason;
}
