import type { ProcessId } from '../model/launch';
import { native } from '../system/native';
import { inspect } from '../system/processes';

/**
 * A daemon or a hook may run `rc-service NAME restart` on its own service. The stop ends its whole process group, so
 * a command that is in the group of one of these processes leaves it first.
 */
export function leaveGroupOf(processes: () => ProcessId[]): void {
  const own = inspect(process.pid);
  // A daemon's group is a session of its own. A job at a terminal never is.
  if (!own || own.group !== own.session || own.group === own.pid || own.group <= 1) return;
  if (processes().some(({ pid }) => pid === own.group || native.groupOf(pid) === own.group)) native.newSession();
}
