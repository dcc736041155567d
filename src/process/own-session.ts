import type { ProcessId } from '../model/launch';
import { native } from '../system/native';
import { ancestorsOf, inspect } from '../system/processes';
import { leadersOf, wrappedBy } from './wrappers';

/**
 * A daemon or a hook may run `rc-service NAME restart` on its own service. The stop ends its whole process group, so
 * a command that is in the group of one of these processes leaves it first.
 */
export function leaveGroupOf(processes: () => ProcessId[]): void {
  const own = inspect(process.pid);
  if (!own || own.group === own.pid || own.group <= 1) return;
  const hasOurGroup = ({ pid }: ProcessId): boolean => pid === own.group || native.groupOf(pid) === own.group;
  const above = new Set([own.pid, own.group].flatMap(ancestorsOf).map(({ pid }) => pid));
  // A daemon's group is a session of its own, unless a wrapper has made it. A job at a terminal never is.
  const holdsUs = (id: ProcessId): boolean =>
    (own.group === own.session && hasOurGroup(id)) ||
    (above.has(id.pid) && leadersOf(wrappedBy(id), id).some(hasOurGroup));
  if (processes().some(holdsUs)) native.newSession();
}
