/** Ends a stop that takes too long. The command that runs the stop sees its processes go, and carries on. */
import type { ProcessId } from '../model/launch';
import type { ServiceRecord } from '../model/state';
import { ProcessSet } from '../process/process-set';
import { killTree } from '../system/process-handle';
import { inspect, membersOfGroup } from '../system/processes';

/** The process group of a daemon that led its own session. It may have outlived the daemon. */
function groupOf({ pid, startTime }: ProcessId): ProcessId[] {
  const isReused = (inspect(pid)?.startTime ?? startTime) !== startTime;
  return isReused ? [] : membersOfGroup(pid).filter((each) => each.session === pid && each.startTime >= startTime);
}

/** False when none was running. */
export function killDaemons({ name, daemons }: ServiceRecord): boolean {
  const running = daemons.flatMap((daemon) => [
    ...ProcessSet.of(name, daemon).mainProcesses(),
    ...(daemon.process ? groupOf(daemon.process) : []),
  ]);
  for (const id of running) killTree(id);
  return running.length > 0;
}

export function killScript({ lock }: ServiceRecord): void {
  if (lock?.runner) killTree(lock.runner);
}
