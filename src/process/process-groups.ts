/** The members of a process group. The kernel cannot list them, so callers in one turn share one pass over /proc. */
import { listFolder } from '../system/files';
import { native } from '../system/native';
import { liveProcess, type ProcessStatus } from '../system/processes';

let pidsByGroup: Map<number, number[]> | undefined;

function listGroups(): Map<number, number[]> {
  const groups = new Map<number, number[]>();
  for (const pid of listFolder('/proc').map(Number).filter(Boolean)) {
    const group = native.groupOf(pid);
    if (!groups.get(group)?.push(pid)) groups.set(group, [pid]);
  }
  setImmediate(() => (pidsByGroup = undefined));
  return groups;
}

/** Zombies are left out. So is a process that was forked in this turn: let a turn pass after a member's end. */
export function liveMembersOf(group: number): ProcessStatus[] {
  pidsByGroup ??= listGroups();
  const members = (pidsByGroup.get(group) ?? []).flatMap((pid) => liveProcess(pid) ?? []);
  return members.filter((member) => member.group === group);
}
