import type { ProcessId } from '../model/launch';
import { readOptional } from '../system/files';
import { isAlive, seesEveryProcess } from '../system/processes';
import type { Root } from '../roots/root';

/** The file in which the supervisor names itself and its keeper, either of which brings the other back. */
export const supervisorFile = (root: Root): string => `${root.run}/supervisor`;

export function supervisorProcesses(root: Root): ProcessId[] {
  const lines = readOptional(supervisorFile(root))?.matchAll(/^(\d+) (\d+)$/gm) ?? [];
  return [...lines].map(([, pid, startTime]) => ({ pid: Number(pid), startTime: Number(startTime) })).filter(isAlive);
}

/** A user from whom /proc hides other users' processes cannot tell, and takes it to run. */
export function isSupervisorRunning(root: Root): boolean {
  return !seesEveryProcess() || supervisorProcesses(root).length > 0;
}
