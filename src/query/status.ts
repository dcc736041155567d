/** A service's status: the state in its record, checked against the processes that are there now. */
import type { ProcessId } from '../model/launch';
import { isSupervised, type Daemon, type ServiceRecord, type Status } from '../model/state';
import { isDownUnderS6OrRunit, usesS6OrRunit } from '../process/foreign-supervisors';
import { ProcessSet } from '../process/process-set';
import { isSupervisorRunning } from '../process/supervisor-file';
import type { Root } from '../roots/root';

/** A step of the start may leave a job running for a while, beside the service's daemon. */
function mayBeStep(daemon: Daemon): boolean {
  return daemon.kind === 'forking' && !daemon.main && daemon.pidfile === undefined && daemon.left !== undefined;
}

function hasLostDaemon({ name, daemons }: ServiceRecord): boolean {
  const isGone = (daemon: Daemon): boolean => !isSupervised(daemon) && !ProcessSet.isRunning(name, daemon);
  const certain = daemons.filter((daemon) => !mayBeStep(daemon));
  return certain.length > 0 ? certain.some(isGone) : daemons.length > 0 && daemons.every(isGone);
}

/** Looks for a kind of supervisor in a root. A caller that asks about many services passes one that remembers. */
export type Look = (isThere: (root: Root) => boolean) => boolean;

export function statusOf(root: Root, record: ServiceRecord, look: Look = (isThere) => isThere(root)): Status {
  const { name, state, daemons } = record;
  if (state === 'stopped')
    return record.failure !== undefined ? 'failed' : record.waitingFor.length > 0 ? 'scheduled' : state;
  if (state !== 'started') return state;
  if (record.markedCrashed || hasLostDaemon(record)) return 'crashed';
  if (daemons.length === 0 && look(usesS6OrRunit) && isDownUnderS6OrRunit(root, name)) return 'crashed';
  const supervised = daemons.find(isSupervised);
  if (supervised?.released) return 'crashed';
  return supervised && !look(isSupervisorRunning) ? 'unsupervised' : state;
}

export function mainProcessOf({ name, daemons }: ServiceRecord): ProcessId | undefined {
  const daemon = daemons.find(({ main }) => main) ?? daemons[0];
  return daemon && ProcessSet.of(name, daemon).main();
}
