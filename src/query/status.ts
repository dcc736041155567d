/** A service's status: the state in its record, checked against the processes that are there now. */
import type { ProcessId } from '../model/launch';
import type { Daemon, ServiceRecord, Status } from '../model/state';
import { isDownUnderS6OrRunit } from '../process/foreign-supervisors';
import { isRunning, processesOf } from '../process/identity';
import { isSupervisorRunning } from '../process/supervisor-file';
import type { Root } from '../system/root';

/** A step of the start may leave a job running for a while, beside the service's daemon. */
function mayBeStep({ main, pidfile, offspring }: Daemon): boolean {
  return !main && pidfile === undefined && offspring !== undefined;
}

function hasLostDaemon({ name, daemons }: ServiceRecord): boolean {
  const isGone = (daemon: Daemon): boolean => !daemon.supervised && !isRunning(name, daemon);
  const certain = daemons.filter((daemon) => !mayBeStep(daemon));
  return certain.length > 0 ? certain.some(isGone) : daemons.length > 0 && daemons.every(isGone);
}

/** A caller that asks about many services passes `hasSupervisor`, so that the supervisor is looked for once. */
export function statusOf(root: Root, record: ServiceRecord, hasSupervisor = () => isSupervisorRunning(root)): Status {
  const { name, state, daemons } = record;
  if (state === 'stopped')
    return record.failure !== undefined ? 'failed' : record.waitingFor.length > 0 ? 'scheduled' : state;
  if (state !== 'started') return state;
  if (record.markedCrashed || (daemons.length === 0 && isDownUnderS6OrRunit(root, name))) return 'crashed';
  if (hasLostDaemon(record)) return 'crashed';
  const supervised = daemons.find((daemon) => daemon.supervised);
  if (supervised?.released) return 'crashed';
  return supervised && !hasSupervisor() ? 'unsupervised' : state;
}

export function mainProcessOf({ name, daemons }: ServiceRecord): ProcessId | undefined {
  const daemon = daemons.find(({ main }) => main) ?? daemons[0];
  return daemon && processesOf(name, daemon)[0];
}
