/** A service's status: the state in its record, checked against the processes that are there now. */
import { recoveryMsOf } from '../model/crash-loop';
import type { ProcessId } from '../model/launch';
import { isSupervised, supervisedDaemonOf, type Daemon, type ServiceRecord, type Status } from '../model/state';
import { isDownUnderS6OrRunit, usesS6OrRunit } from '../process/foreign-supervisors';
import { ProcessSet } from '../process/process-set';
import { isSupervisorRunning } from '../process/supervisor-file';
import type { Root } from '../roots/root';
import { isOfOtherNamespace } from '../roots/state-folders';
import { isAlive, secondsSince } from '../system/processes';

/** A step of the start may leave a job running for a while, beside the service's daemon. */
function mayBeStep(daemon: Daemon): boolean {
  return daemon.kind === 'forking' && !daemon.main && daemon.pidfile === undefined && daemon.left !== undefined;
}

/** Adds the daemons' arguments to a record that lacks them. Only the search for a daemon that seems gone needs them. */
type Complete = (record: ServiceRecord) => ServiceRecord;

function isAccountedFor(daemon: Daemon): boolean {
  return isSupervised(daemon) || (daemon.process !== undefined && isAlive(daemon.process));
}

function hasLostDaemon(record: ServiceRecord, complete?: Complete): boolean {
  if (record.daemons.every(isAccountedFor)) return false;
  const { name, daemons } = complete?.(record) ?? record;
  const isGone = (daemon: Daemon): boolean => !isSupervised(daemon) && !ProcessSet.isRunning(name, daemon);
  const certain = daemons.filter((daemon) => !mayBeStep(daemon));
  return certain.length > 0 ? certain.some(isGone) : daemons.length > 0 && daemons.every(isGone);
}

/** Looks for a kind of supervisor in a root. A caller that asks about many services passes one that remembers. */
export type Look = (isThere: (root: Root) => boolean) => boolean;

export function statusOf(
  root: Root,
  record: ServiceRecord,
  look: Look = (isThere) => isThere(root),
  complete?: Complete,
): Status {
  const { name, state, daemons } = record;
  if (state === 'stopped')
    return record.failure !== undefined ? 'failed' : record.waitingFor.length > 0 ? 'scheduled' : state;
  if (state !== 'started') return state;
  const supervised = daemons.find(isSupervised);
  if (record.markedCrashed || supervised?.released) return 'crashed';
  const isDown =
    daemons.length === 0 ? look(usesS6OrRunit) && isDownUnderS6OrRunit(root, name) : hasLostDaemon(record, complete);
  const seen = isDown ? 'crashed' : supervised && !look(isSupervisorRunning) ? 'unsupervised' : state;
  // From another namespace every process seems to have gone.
  return seen === state || look(isOfOtherNamespace) ? state : seen;
}

/** It is started, but its daemon keeps dying, and the present run has not lasted long enough to show otherwise. */
export function isInCrashLoop(record: ServiceRecord): boolean {
  const recoveryMs = recoveryMsOf(supervisedDaemonOf(record.daemons)?.shortRuns);
  if (record.state !== 'started' || recoveryMs === 0) return false;
  const main = mainProcessOf(record);
  return !main || secondsSince()(main) * 1000 < recoveryMs;
}

export function mainProcessOf({ name, daemons }: ServiceRecord): ProcessId | undefined {
  const daemon = daemons.find(({ main }) => main) ?? daemons[0];
  return daemon && ProcessSet.of(name, daemon).main();
}
