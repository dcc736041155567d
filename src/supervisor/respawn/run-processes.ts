/** Knows which processes make up a supervised run, and ends them. */
import { UserError } from '../../model/errors';
import { isClean, type Exit, type ProcessId } from '../../model/launch';
import type { HowToStop, StopDefinition } from '../../model/stop';
import type { RunId, Supervision } from '../../model/supervision';
import { Forks } from '../../process/forks';
import { writerOfPidfile } from '../../process/main-process';
import { belongsTo, launchedSince, leadsOurGroup, topmost } from '../../process/membership';
import { readPidfile } from '../../process/pidfile';
import { ProcessSet } from '../../process/process-set';
import { KILL_AT_ONCE, definitionFor, isSameStop, scheduleOf } from '../../process/stop-definition';
import { stopRun } from '../../process/stopping';
import { bestEffort } from '../../system/files';
import type { SupervisorContext } from '../context';
import type { Notifications } from '../health/notifications';
import { describeEnd, type Run } from './ending';
import type { RunPidfile } from './run-pidfile';
import type { RunReports } from './run-reports';
import type { Spawner } from './spawner';
import { judged } from '../../model/run-result';

function withSuccesses(run: Run, { successStatuses }: Supervision): Run {
  if (successStatuses) run.ended = run.ended.then((exit) => exit && judged(exit, successStatuses));
  return run;
}

/** For a program whose exit is its start check. `hasWorked` resolves once it has exited. */
function readyAtExit(run: Run, hasWorked: Promise<boolean>): Run {
  run.ready = hasWorked.then(async (isReady) => {
    if (isReady) return;
    const exit = await run.ended;
    const isEmpty = exit?.status === 0 ? ' and left no daemon' : '';
    throw new UserError(`its program ${describeEnd(exit)}${isEmpty}`);
  });
  // Nobody waits for a run that a new supervisor only stops.
  run.ready.catch(() => {});
  return run;
}

export class RunProcesses {
  /** The stop that is under way. */
  private ending?: { id: ProcessId; definition: StopDefinition; left: Promise<ProcessId[]> };
  /** Of the present run. A scheduled job has none. */
  private forks?: Forks;
  private last?: Run;

  constructor(
    private readonly context: SupervisorContext,
    private readonly runId: RunId,
    private readonly stop: StopDefinition,
    private readonly reports: RunReports,
    private readonly spawner: Spawner,
    private readonly pidfile: RunPidfile,
    /** The main processes of the service's other runs. */
    private readonly others: () => ProcessId[],
  ) {}

  /** The main process of the last launch. It may have ended. */
  get main(): ProcessId | undefined {
    return this.last?.id;
  }

  /** The run that begins with this process, and goes on with each that takes its place. */
  follow(first: Omit<Run, 'ready'>, supervision: Supervision, notifications?: Notifications, isAdopted = false): Run {
    const { context, runId, reports } = this;
    const { activation, notify, daemonsPidfile, startCheck, successStatuses } = supervision;
    const isYetToFork = startCheck === 'exit' && (!isAdopted || context.notes.of(runId).isYetToFork);
    const mainChanged = (id: ProcessId): void => {
      run.endedBy = undefined;
      reports.record((daemons) => daemons.mainProcessChanged(runId.service, id));
      this.pidfile.write(id);
      if (isYetToFork) context.notes.update(runId, { isYetToFork: undefined });
    };
    const isOurs = (pid: number): boolean => this.isOurs(pid);
    const run: Run = notifications?.follow(first, isOurs, mainChanged) ?? { ready: Promise.resolve(), ...first };
    run.endedBy = first.endedBy;
    this.last = run;
    if (activation?.schedule) return withSuccesses(run, supervision);
    if (startCheck === 'done') return readyAtExit(run, withSuccesses(run, supervision).ended.then(isClean));
    const expected = {
      awaitsPidfile: daemonsPidfile !== undefined && !supervision.pidfileIsOurs,
      hasSucceeded: (exit: Exit) => isClean(judged(exit, successStatuses)),
    };
    this.forks = new Forks(run, {
      expected: isYetToFork ? expected : undefined,
      clock: context.clock,
      program: supervision.launch.program,
      isOurs,
      reapers: () => (run.endedBy === undefined ? this.spawner.reapers : this.parentsOfOrphans(run.id)),
      helpers: () => {
        const { stdoutLogger, stderrLogger } = context.notes.of(runId);
        return [writerOfPidfile(context.files.hookPidfileOf(runId)), stdoutLogger, stderrLogger, ...this.others()];
      },
      claimed: () => bestEffort(() => readPidfile(daemonsPidfile ?? this.pidfile.place.pidfile)?.pid),
      follow: (id) => {
        // One that says when it is ready also says which process is its main one.
        const next = notify && !notify.isReadyUnsaid ? undefined : context.adopt(id);
        if (next) notifications?.listen(id.pid);
        if (next) mainChanged(id);
        return next;
      },
      isBeingStopped: () => reports.isBeingStopped(),
      persist: (work) => reports.persist(work),
    });
    withSuccesses(run, supervision);
    if (!isYetToFork) return run;
    // With no pidfile to wait for, a program that succeeds and leaves nothing is a run that has ended cleanly.
    const hasWorked = async (hasDaemon: boolean): Promise<boolean> => {
      if (hasDaemon || expected.awaitsPidfile) return hasDaemon;
      const exit = await run.ended;
      return isClean(exit) && !exit?.signal;
    };
    return readyAtExit(run, this.forks.handedOver.then(hasWorked));
  }

  /** Until when the daemon has asked to be waited for. */
  readonly extendedUntil = (): number | undefined => bestEffort(() => this.context.notes.of(this.runId).extendedUntil);

  /** The run whose main process is `id`. Without `groups`, that process alone. */
  members(id: ProcessId, groups = true): ProcessSet {
    if (this.forks) return this.forks.members({ groups });
    return ProcessSet.ofProcesses([id], { groups: groups && leadsOurGroup(id, (pid) => this.isOurs(pid)) });
  }

  /** The run's main process and its orphans. All else that it has started descends from these. */
  tops(id: ProcessId): ProcessId[] {
    return [id, ...(this.forks?.orphans() ?? [])];
  }

  /** Ends the run of this process, by default as its launch defined. Returns the members that outlive that. */
  end(id: ProcessId, how?: HowToStop): Promise<ProcessId[]> {
    const definition = definitionFor(how, this.stop);
    // Many daemons take a second signal as the order to quit without saving.
    if (this.ending?.id === id && isSameStop(this.ending.definition, definition)) return this.ending.left;
    const options = { killed: this.reports.killsOf(), extendedUntil: this.extendedUntil };
    const left = this.withMembers(id, definition, (set) => stopRun(this.context.clock, set, definition, options));
    this.ending = { id, definition, left };
    return left.finally(() => {
      if (this.ending?.left === left) this.ending = undefined;
    });
  }

  /** As a hurried end, with `signal` in place of the first. */
  abort(id: ProcessId, signal: number): Promise<ProcessId[]> {
    const own = definitionFor('hurried', this.stop);
    return this.end(id, { ...own, signal, schedule: [{ signal }, ...scheduleOf(own).slice(1)] });
  }

  /** `why` is for the history. */
  async kill(id: ProcessId, why: string): Promise<void> {
    const killed = this.reports.killsOf(why);
    await this.withMembers(id, this.stop, (set) => stopRun(this.context.clock, set, KILL_AT_ONCE, { killed }));
  }

  /** After the main process has exited: asks the other members to end, and resolves when none is left. */
  async endRemains(id: ProcessId): Promise<void> {
    const left = await this.end(id, 'hurried');
    if (left.length === 0) return;
    const pids = left.map(({ pid }) => pid).join(', ');
    this.context.warn(this.runId, `its last run has left process ${pids}; it is launched again once that has ended`);
    await this.withMembers(id, this.stop, (set) => set.emptied());
    this.context.notes.update(this.runId, { warning: undefined });
  }

  private withMembers<T>(id: ProcessId, { reach }: StopDefinition, use: (set: ProcessSet) => Promise<T>): Promise<T> {
    return this.reports.persist(async () => {
      await this.forks?.beforeStop();
      return use(this.members(id, reach !== 'main'));
    });
  }

  private isOurs(pid: number): boolean {
    return belongsTo(this.runId.service, this.context.root.selector, pid);
  }

  /** The keeper may have died with the last supervisor, and then they fell to some other process. A hook is no orphan. */
  private parentsOfOrphans({ startTime }: ProcessId): number[] {
    const { root, store } = this.context;
    const { service } = this.runId;
    const tops = topmost(launchedSince(service, { selector: root.selector, launchedAt: startTime }));
    return [...new Set(tops.map(({ parent }) => parent))].filter((pid) => pid !== store.get(service).lock?.holder.pid);
  }
}
