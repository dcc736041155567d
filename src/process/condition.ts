import type { ProcessId } from '../model/launch';
import type { Condition, ServiceRecord } from '../model/state';
import { readOptional } from '../system/files';
import { isAlive, seesEveryProcess } from '../system/processes';
import type { Root } from '../system/root';
import { isRunning, processesOf } from './identity';

/** The file in which the supervisor names itself and its keeper, either of which brings the other back. */
export const supervisorFile = (root: Root): string => `${root.run}/supervisor`;

export function supervisorProcesses(root: Root): ProcessId[] {
  const lines = readOptional(supervisorFile(root))?.matchAll(/^(\d+) (\d+)$/gm) ?? [];
  return [...lines].map(([, pid, startTime]) => ({ pid: Number(pid), startTime: Number(startTime) })).filter(isAlive);
}

/** Tells a service's condition from its record and the processes that are there now. */
export class Conditions {
  private supervisorRuns?: boolean;

  constructor(private readonly root: Root) {}

  of(record: ServiceRecord): Condition {
    const { name, state, daemons } = record;
    if (state === 'stopped')
      return record.failure !== undefined ? 'failed' : record.waitingFor.length > 0 ? 'scheduled' : state;
    if (state !== 'started') return state;
    if (record.markedCrashed || daemons.some((daemon) => !daemon.supervised && !isRunning(name, daemon)))
      return 'crashed';
    const supervised = daemons.find((daemon) => daemon.supervised);
    if (supervised?.released) return 'crashed';
    return supervised && !this.hasSupervisor ? 'unsupervised' : state;
  }

  get hasSupervisor(): boolean {
    return (this.supervisorRuns ??= !seesEveryProcess() || supervisorProcesses(this.root).length > 0);
  }
}

export function mainProcessOf({ name, daemons }: ServiceRecord): ProcessId | undefined {
  const daemon = daemons.find(({ main }) => main) ?? daemons[0];
  return daemon && processesOf(name, daemon)[0];
}
