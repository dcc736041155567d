/**
 * A supervised program is meant to stay in the foreground, but many fork a daemon and exit. Launching such a program
 * again would double its daemon, so the run goes on with the process that it has handed over to. Whatever else it has
 * detached as it started becomes a member of the run, and is ended with it.
 *
 * Its orphans fall to one of our subreapers, where the service's cgroup or mark tells them from those of others.
 */
import type { Exit, ProcessId } from '../model/launch';
import { sleep, within, type Clock } from '../system/clock';
import { bestEffort } from '../system/files';
import { native } from '../system/native';
import {
  TICKS_PER_SECOND,
  childrenOf,
  idOf,
  inspect,
  isAlive,
  mayHaveForked,
  liveProcess,
  ticksSinceBoot,
  type ProcessStatus,
} from '../system/processes';
import { isOneOfOurs } from './matching';
import {
  DETACHING_TICKS,
  STEP_MS,
  isShell,
  leaderOfGroup,
  leadsOurGroup,
  settled,
  showsProgram,
  throughShells,
  topmost,
} from './membership';
import { ProcessSet } from './process-set';
import { leadersOf, wrappedBy } from './wrappers';

const STEP_TICKS = (STEP_MS * TICKS_PER_SECOND) / 1000;
const PIDFILE_POLL_MS = 20;

const oldestFirst = (a: ProcessId, b: ProcessId): number => a.startTime - b.startTime || a.pid - b.pid;

export interface Watched {
  id: ProcessId;
  ended: Promise<Exit | undefined>;
  /** Set for one that ended with no supervisor: when the next one began, in clock ticks. */
  endedBy?: number;
}

export interface ForkContext {
  clock: Clock;
  program: string;
  /** Whether a process is in the service's cgroup, or bears its mark. */
  isOurs(pid: number): boolean;
  reapers(): number[];
  /** Set while a program that is meant to fork (`start check: exit`) has yet to do so. */
  expected?: { awaitsPidfile: boolean; hasSucceeded(exit: Exit): boolean };
  /** Its loggers and its check, which are the service's too. */
  helpers(): (ProcessId | undefined)[];
  /** The pid in its pidfile. */
  claimed(): number | undefined;
  /** Watches the process that takes over. Undefined if it has ended, or is not to be followed. */
  follow(id: ProcessId): Watched | undefined;
  /** Its stop program may have asked it to exit. */
  isBeingStopped(): boolean;
  /** Tries again after a passing error. */
  persist<T>(work: () => T | Promise<T>): Promise<T>;
}

export class Forks {
  /** Resolves when the launched process has ended, with whether another has taken over. */
  readonly handedOver: Promise<boolean>;
  /** Those whose process groups belong to the run. They may have died. */
  private readonly leaders: ProcessId[];
  private readonly launched: ProcessId;
  /** The leaders of the groups that would have taken over, had the run not been stopped first. */
  private forestalled: ProcessId[] = [];
  /** Resolves when the present main process has ended, and what it left has been looked at. */
  private step: Promise<unknown> = Promise.resolve();
  private isLooking = false;
  private isStopAsked = false;
  private isStopping = false;
  private hasEnded = false;

  /** Changes `run` to stand for each main process in turn. It ends with the last. */
  constructor(
    private readonly run: Watched,
    private readonly context: ForkContext,
  ) {
    this.launched = run.id;
    this.leaders = [run.id];
    // A daemon that an earlier supervisor followed need not lead its group.
    if (native.groupOf(run.id.pid) !== run.id.pid)
      bestEffort(() => isAlive(run.id) && this.include(inspect(run.id.pid)));
    run.ended = this.untilLastExit(run.ended);
    this.handedOver = this.step.then(Boolean, () => false);
  }

  members({ groups }: { groups: boolean }): ProcessSet {
    const isOurs = (pid: number): boolean => this.context.isOurs(pid);
    const { id } = this.run;
    if (!groups) return ProcessSet.ofProcesses([id]);
    this.remember(id);
    const others = this.leaders.filter((leader) => leader.pid !== id.pid && leadsOurGroup(leader, isOurs));
    // While the wrapper runs them, the set finds them itself, and signals them only after the wrapper.
    const wrapped = others.length > 0 ? leadersOf(wrappedBy(id), id) : [];
    const apart = others.filter(({ pid }) => !wrapped.some((leader) => leader.pid === pid));
    // A later stop must still find what an earlier one took in, if the wrapper has died of that and its daemon has not.
    return ProcessSet.ofGroups(
      [id, ...apart],
      this.forestalled.filter((leader) => leadsOurGroup(leader, isOurs)),
      (leader) => this.remember(leader),
    );
  }

  private remember(leader: ProcessId): void {
    if (!this.leaders.some(({ pid }) => pid === leader.pid)) this.leaders.push(leader);
  }

  /** A signal in the middle of a handover would end the program and lose its daemon, so a stop lets that finish. */
  async beforeStop(): Promise<void> {
    const { context, launched } = this;
    this.isStopAsked = true;
    const remainingMs = STEP_MS - ((ticksSinceBoot() - launched.startTime) * 1000) / TICKS_PER_SECOND;
    if (remainingMs > 0 && !this.hasEnded && (await context.persist(() => this.detached())).length > 0)
      await within(context.clock, remainingMs, this.step);
    if (this.isLooking) await this.step;
    this.isStopping = true;
    this.forestalled = this.forestalled.concat(await context.persist(() => this.forkedDaemons()));
  }

  /** What the launched program has detached, until another process takes its place. */
  private detached(): ProcessStatus[] {
    const { id } = this.run;
    // Listing the orphans takes a look at every supervised daemon.
    if (id !== this.launched || !mayHaveForked(id)) return [];
    const processes = [...throughShells([id]).flatMap(({ pid }) => childrenOf(pid)), ...this.orphans()];
    return processes.filter(({ session }) => session !== id.pid);
  }

  /** The groups of the daemons that the program has forked, if it has yet to exit. Many wait until their daemon is ready. */
  private forkedDaemons(): ProcessId[] {
    const { context } = this;
    if (!context.expected && !this.isEarly(ticksSinceBoot())) return [];
    const isDaemon = (each: ProcessStatus): boolean =>
      context.expected !== undefined || each.pid === context.claimed() || this.isForkOfProgram(each);
    // One of our commands may be the one that is stopping the service.
    return topmost(this.detached())
      .filter((each) => isDaemon(each) && !isOneOfOurs(each.pid))
      .flatMap((each) => this.leaderOf(each) ?? []);
  }

  private isEarly(ticks: number): boolean {
    return ticks <= this.launched.startTime + DETACHING_TICKS;
  }

  private isForkOfProgram({ pid, startTime }: ProcessStatus): boolean {
    return this.isEarly(startTime) && !isShell(pid) && showsProgram(pid, this.context.program);
  }

  private async untilLastExit(ended: Watched['ended']): Promise<Exit | undefined> {
    const step = ended.then((exit) => this.afterExit(exit));
    this.step = step;
    const next = await step;
    if (next) return this.untilLastExit(next.ended);
    this.hasEnded = true;
    return ended;
  }

  /** What a daemon leaves when it is killed or stopped is work for others, such as sshd's logins. */
  private async afterExit(exit: Exit | undefined): Promise<Watched | undefined> {
    if (exit?.signal || this.isStopping) return undefined;
    const exitedAt = this.run.endedBy ?? ticksSinceBoot();
    const expected = this.run.id === this.launched ? this.context.expected : undefined;
    this.isLooking = true;
    // An exit whose status was lost may have been a handover, and a respawn would then double the daemon.
    const next = await this.context.persist(() =>
      expected ? this.daemonLeft(expected, exit) : this.successor(!exit?.status, exitedAt),
    );
    this.isLooking = false;
    if (next) this.run.id = next.id;
    return next;
  }

  /** Many daemons write their pidfile only after their first process has exited. With none, the oldest orphan is taken. */
  private async daemonLeft(expected: NonNullable<ForkContext['expected']>, exit?: Exit): Promise<Watched | undefined> {
    const { context } = this;
    for (;;) {
      const orphans = await settled(context.clock, () => this.orphans());
      for (const each of orphans) this.include(each);
      if (orphans.length === 0 || (exit && !expected.hasSucceeded(exit))) return undefined;
      const [oldest] = orphans.sort(oldestFirst);
      const chosen = this.claimant() ?? (expected.awaitsPidfile ? undefined : oldest);
      this.include(chosen);
      const next = chosen && context.follow(idOf(chosen));
      if (next || this.isStopAsked) return next;
      await sleep(context.clock, PIDFILE_POLL_MS);
    }
  }

  /** The process in the pidfile, if it is of this run. It may have a parent that stays. */
  private claimant(): ProcessStatus | undefined {
    const pid = this.context.claimed();
    const found = pid === undefined ? undefined : liveProcess(pid);
    const isOfRun = found && found.startTime >= this.launched.startTime && this.context.isOurs(found.pid);
    return isOfRun ? found : undefined;
  }

  private async successor(hasSucceeded: boolean, exitedAt: number): Promise<Watched | undefined> {
    const { context, launched, leaders } = this;
    if (exitedAt > launched.startTime + STEP_TICKS && context.isBeingStopped()) return undefined;
    const orphans = await settled(context.clock, () => this.orphans());
    const detached = orphans.filter(({ session }) => !leaders.some(({ pid }) => pid === session));
    // An older process with another program is a helper, and the wrapper has exited because its daemon has.
    const mayTakeOver = (each: ProcessStatus): boolean =>
      each.startTime >= exitedAt - STEP_TICKS || this.isForkOfProgram(each);
    const candidates = hasSucceeded ? detached.filter(mayTakeOver) : [];
    // After a binary upgrade, nginx's new master is in the session of the old one.
    const claimed = hasSucceeded && orphans.length > 0 ? context.claimed() : undefined;
    // A wrapper starts its helpers first.
    const youngest = candidates.sort(oldestFirst).at(-1);
    const chosen = orphans.find(({ pid }) => pid === claimed) ?? youngest;
    for (const each of detached) if (each === chosen || this.isEarly(each.startTime)) this.include(each);
    return chosen && context.follow(idOf(chosen));
  }

  /** Of a group that is a session of its own. After a double fork, the process that made it has gone. */
  private leaderOf({ group, session }: ProcessStatus): ProcessId | undefined {
    return group === session ? leaderOfGroup(group, this.launched.startTime) : undefined;
  }

  private include(member: ProcessStatus | undefined): void {
    const leader = member && this.leaderOf(member);
    if (leader) this.remember(leader);
  }

  orphans(): ProcessStatus[] {
    const { context, launched } = this;
    const young = context
      .reapers()
      .flatMap((reaper) => childrenOf(reaper))
      .filter(({ pid, startTime }) => startTime >= launched.startTime && pid !== launched.pid)
      .filter(({ pid }) => context.isOurs(pid) && !isOneOfOurs(pid));
    const helpers = young.length > 0 ? context.helpers() : [];
    return young.filter(({ group }) => !helpers.some((helper) => helper?.pid === group));
  }
}
