/** The members of a process group. The kernel cannot list them, so callers in one turn share one pass over /proc. */
import { pollUntil, sleep, type Clock } from '../system/clock';
import { listFolder } from '../system/files';
import { native } from '../system/native';
import { groupExists } from '../system/process-handle';
import { liveProcess, type ProcessStatus } from '../system/processes';

function pidsByGroup(): Map<number, number[]> {
  const groups = new Map<number, number[]>();
  for (const pid of listFolder('/proc').map(Number).filter(Boolean)) {
    const group = native.groupOf(pid);
    if (!groups.get(group)?.push(pid)) groups.set(group, [pid]);
  }
  return groups;
}

interface Turn {
  groups?: Map<number, number[]>;
}

let nextTurn: Promise<Turn> | undefined;

/** An empty group costs no pass over /proc. Zombies are left out. */
export async function liveMembers(clock: Clock, group: number): Promise<ProcessStatus[]> {
  // Most often the last member is a zombie that we are about to reap: in this turn, or in the next if many have ended.
  if (groupExists(group)) await sleep(clock, 0);
  if (!groupExists(group)) return [];
  const turn = await (nextTurn ??= sleep(clock, 0).then((): Turn => ((nextTurn = undefined), {})));
  if (!groupExists(group)) return [];
  const pids = (turn.groups ??= pidsByGroup()).get(group) ?? [];
  const members = pids.flatMap((pid) => liveProcess(pid) ?? []);
  return members.filter((member) => member.group === group);
}

/** Follows a group, as its members come and go, until it is empty. */
export class GroupWatch {
  private members: ProcessStatus[] = [];
  private closed = false;

  constructor(
    private readonly clock: Clock,
    readonly group: number,
  ) {}

  /** Of those last seen. While there is one, the group's number cannot have been given out again. */
  remaining(): ProcessStatus[] {
    return this.members.filter(({ pid, startTime }) => {
      const now = liveProcess(pid);
      return now?.startTime === startTime && now.group === this.group;
    });
  }

  /** False when the group is empty. */
  async refresh(): Promise<boolean> {
    this.members = await liveMembers(this.clock, this.group);
    return this.members.length > 0;
  }

  async emptied(): Promise<void> {
    do await pollUntil(this.clock, Infinity, () => this.closed || this.remaining().length === 0);
    while (!this.closed && (await this.refresh()));
  }

  close(): void {
    this.closed = true;
  }
}
