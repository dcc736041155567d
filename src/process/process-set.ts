/**
 * The processes of one run. Every caller that finds, signals or waits for a daemon asks this.
 *
 * Its main processes are the daemon itself (main-process.ts), as they are when the set is made. The rest of each process
 * group that one of them leads are members too, and stay so after its death. So are the groups of what a wrapper
 * runs (wrappers.ts). What the daemon runs for others in sessions of their own, such as sshd's logins, is no member.
 */
import type { ProcessId } from '../model/launch';
import type { Daemon } from '../model/state';
import { systemClock, within } from '../system/clock';
import { listFolder } from '../system/files';
import { native } from '../system/native';
import { ProcessHandle, SIGNAL, groupExists, signalProcess } from '../system/process-handle';
import { inspect, isAlive, isPidReused, liveProcess, membersOfGroup } from '../system/processes';
import { mainProcessesOf, mayBeOutOfSight, remainsOf } from './main-process';
import { STEP_MS, belongsTo, leaderOfGroup, leadsOurGroup } from './membership';
import { isImpatient, leadersOf, wrappedBy } from './wrappers';

export class ProcessSet {
  /** The children of each impatient wrapper, by its pid. They take its signals for as long as they live. */
  private readonly standIns = new Map<number, ProcessId[]>();

  private constructor(
    /** Some may have ended. */
    readonly mains: ProcessId[],
    /** The processes whose groups belong to the run. */
    private leaders: ProcessId[],
    /** Finds the members that a daemon which had died left behind. */
    private readonly remains: () => ProcessId[] = () => [],
    private readonly tookIn: (leader: ProcessId) => void = () => {},
  ) {}

  static of(service: string, daemon: Daemon, mains = mainProcessesOf(service, daemon)): ProcessSet {
    if (daemon.kind !== 'foreign' && daemon.sparesGroup) return new ProcessSet(mains, []);
    // A group in a shared session, such as a job at a terminal, may hold strangers.
    const leaders = mains.filter(({ pid }) => inspect(pid)?.session === pid);
    if (daemon.kind === 'forking' && daemon.session && mains.some(({ pid }) => native.groupOf(pid) === daemon.session))
      leaders.push(leaderOfGroup(daemon.session, daemon.launchedAt));
    const { process: last } = daemon;
    if (!last || daemon.kind === 'foreign' || mains.some(({ pid }) => pid === last.pid))
      return new ProcessSet(mains, leaders);
    // It may have died long ago, so its number alone proves nothing.
    const isOurs = (pid: number): boolean => belongsTo(service, daemon.selector, pid);
    if (daemon.kind === 'supervised') return new ProcessSet(mains, leadsOurGroup(last, isOurs) ? [last] : []);
    return new ProcessSet(mains, leaders, () => remainsOf(service, daemon, last));
  }

  /** Processes that no record names. With `groups`, the rest of each group that one of them leads is a member too. */
  static ofProcesses(ids: ProcessId[], { groups = false } = {}): ProcessSet {
    return new ProcessSet(ids, groups ? ids : []);
  }

  /** Where this user cannot tell, the daemon is taken to run. */
  static isRunning(service: string, daemon: Daemon): boolean {
    if (daemon.process && isAlive(daemon.process)) return true;
    return mainProcessesOf(service, daemon).length > 0 || mayBeOutOfSight(daemon);
  }

  /** Whatever a search finds each time, such as the processes of a cgroup. */
  static ofSearch(search: () => ProcessId[]): ProcessSet {
    return new ProcessSet([], [], search);
  }

  /** The groups of the main processes and of `others`. Its owner hears of each further group that `includeWrapped` takes in. */
  static ofGroups(mains: ProcessId[], others: ProcessId[], tookIn: (leader: ProcessId) => void): ProcessSet {
    return new ProcessSet(mains, [...mains, ...others], undefined, tookIn);
  }

  /** Takes in what its wrappers are running now. Call it before anything signals them. */
  includeWrapped(): this {
    for (const leader of this.leaders) {
      const wrapped = wrappedBy(leader);
      if (wrapped.length === 0) continue;
      const added = leadersOf(wrapped, leader).filter(({ pid }) => !this.leaders.some((known) => known.pid === pid));
      if (added.length > 0) this.leaders = [...this.leaders, ...added];
      added.forEach(this.tookIn);
      for (const { pid } of [leader, ...wrapped]) {
        const children = wrapped.filter((each) => each.parent === pid && native.signalPid(each.pid, 0) === 0);
        if (children.length > 0 && isImpatient(pid)) this.standIns.set(pid, children);
      }
    }
    return this;
  }

  /** Those to signal in order to end these processes. */
  recipientsFor(ids: ProcessId[]): ProcessId[] {
    return ids.flatMap((id) => {
      const children = this.standIns.get(id.pid);
      return children ? this.recipientsFor(children) : [id];
    });
  }

  /** The process that takes the signals, if it lives. */
  main(): ProcessId | undefined {
    return this.mains.find(isAlive);
  }

  /** There are several behind a shell, during a binary upgrade, and where no pidfile singles one out. */
  mainProcesses(): ProcessId[] {
    return this.mains.filter(isAlive);
  }

  /** All that a stop waits for, the main processes first. Those that are known to have `ended` are not looked up. */
  members(ended: ProcessId[] = []): ProcessId[] {
    const mains = this.mains.filter((id) => !ended.includes(id) && isAlive(id));
    const all = mains.concat(this.leaders.flatMap(groupLedBy), this.remains());
    if (all.length === 0) return all;
    return [...new Map(all.map((id) => [id.pid, id])).values()].filter(({ pid }) => pid !== process.pid);
  }

  /** Returns the processes that got it. */
  signal(signal: number): ProcessId[] {
    const members = this.members().map((id) => ({ id, group: native.groupOf(id.pid) }));
    const spared = members.filter(
      ({ id }) => signal !== SIGNAL.KILL && this.recipientsFor([id]).some((each) => each !== id && isAlive(each)),
    );
    // Such a wrapper freezes itself when its child is frozen.
    for (const { id } of spared) signalProcess(id, SIGNAL.CONT);
    // A signal to a whole group also reaches the child of a member that is forking.
    const groups = new Set(this.leaders.filter(stillLeads).map(({ pid }) => pid));
    for (const { group } of spared) groups.delete(group);
    for (const group of groups) native.signalPid(-group, signal);
    return members
      .filter((member) => !spared.includes(member))
      .filter(({ id, group }) => groups.has(group) || signalProcess(id, signal))
      .map(({ id }) => id);
  }

  /** Resolves when no member is left, or as soon as `abandoned` does. */
  async emptied(abandoned?: Promise<unknown>): Promise<void> {
    const givenUp = abandoned?.then(() => true) ?? new Promise<boolean>(() => {});
    // Listing a group takes a pass over /proc, and most groups end with their main process.
    let awaited = this.mains;
    do {
      const handles = ProcessHandle.openAll(awaited);
      const ended = Promise.all(handles.map((handle) => handle.ended())).then(() => false);
      // The kernel does not tell when a member leaves the set alive, as by making a session of its own.
      const limitMs = awaited === this.mains ? Infinity : STEP_MS;
      const result = await within(systemClock, limitMs, Promise.race([givenUp, ended]));
      for (const handle of handles) handle.close();
      if (result === true) return;
      // A child of ours keeps its group in being until we have reaped it.
      await new Promise(setImmediate);
      awaited = this.members();
    } while (awaited.length > 0);
  }
}

/** While a group lasts its number is not given out again, so a new process with that pid means that it is gone. */
function stillLeads(leader: ProcessId): boolean {
  return groupExists(leader.pid) && leader.pid !== native.groupOf(0) && !isPidReused(leader);
}

/** The kernel cannot list a group, so callers in one turn share one pass over /proc. */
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
function groupLedBy(leader: ProcessId): ProcessId[] {
  if (!stillLeads(leader)) return [];
  pidsByGroup ??= listGroups();
  const listed = pidsByGroup.get(leader.pid) ?? [];
  const alive = listed.flatMap((pid) => liveProcess(pid) ?? []);
  // The last member may have forked and exited since the listing, or during it.
  const isOutdated = alive.length === 0 && !(listed.length === 1 && listed[0] === leader.pid);
  const members = isOutdated ? membersOfGroup(leader.pid) : alive;
  return members.filter(({ group, startTime }) => group === leader.pid && startTime >= leader.startTime);
}
