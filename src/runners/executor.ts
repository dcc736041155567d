import { parseTimeLimit } from '../formats/config';
import { messageOf } from '../model/errors';
import type { Environment, ProcessId } from '../model/launch';
import type { Condition, Daemon, Lock, ServiceRecord } from '../model/state';
import { runsAsDaemon } from '../model/unit';
import { Conditions } from '../process/condition';
import { endAll } from '../process/stopping';
import { Logs } from '../store/logs';
import { every } from '../system/clock';
import { markedSince } from '../system/marks';
import { SIGNAL, killTree } from '../system/process-handle';
import { Outputs } from './action-output';
import { ActionRun } from './action-run';
import { DaemonKeeping } from './service-daemons';
import type { Manager } from '../app/manager';
import { exportsFor } from '../store/exports';
import type { Job, Executor } from '../engine/lifecycle';
import { runnerFor } from '.';
import { daemonToLaunch } from './unit-start';
import { ServiceCgroups } from '../process/service-cgroups';
import { ownEnvironment } from './shells';

const NOTICE_MS = 10_000;
/** How long an interrupted script has before it is killed. */
const GRACE_MS = 3000;

/** Runs actions for real: their environment, output, time limit and cgroup, and the clearing up after them. */
export class ProcessExecutor implements Executor {
  readonly outputs: Outputs;
  readonly cgroups: ServiceCgroups;
  readonly daemons: DaemonKeeping;
  interrupted = false;
  /** What interrupted this command. */
  signal?: number;
  private readonly running = new Set<ActionRun>();

  constructor(private readonly engine: Manager) {
    const { workspace, terminal, store, supervisor } = engine;
    this.outputs = new Outputs(terminal, new Logs(workspace.root), workspace.clock);
    this.cgroups = new ServiceCgroups(workspace);
    this.daemons = new DaemonKeeping(store, workspace.clock, supervisor);
  }

  stopLaunching(): void {
    this.interrupted = true;
  }

  interrupt(signal: number): void {
    const isSecond = this.signal !== undefined;
    this.signal ??= signal;
    this.stopLaunching();
    for (const run of this.running) {
      run.abort('interrupted', isSecond ? undefined : signal);
      this.engine.workspace.clock.after(GRACE_MS, () => run.abort('interrupted'));
    }
  }

  reserve({ service }: Job): ProcessId | undefined {
    return this.outputs.areSideBySide && service.mayFork
      ? this.engine.shells.pool.reserve(service.name)?.id
      : undefined;
  }

  foresee({ service, action }: Job): Daemon | undefined {
    const { unit } = service;
    // Until the launch, a pidfile that anyone else writes may name a process that a failed start must not end.
    return action === 'start' && unit && runsAsDaemon(unit) && unit.managePidfile && unit.pidfile === undefined
      ? daemonToLaunch(this.engine.workspace.root, service, unit)
      : undefined;
  }

  conditionOf(record: ServiceRecord): Condition {
    return new Conditions(this.engine.workspace.root).of(record);
  }

  waiting(service: string): () => void {
    return this.noticeEvery((seconds) => `still waiting for ${service} (${seconds} s)`);
  }

  async clearAway(record: ServiceRecord, lock?: Lock): Promise<void> {
    if (lock?.runner) killTree(lock.runner);
    await this.daemons.endAll(record);
    if (lock?.runner && lock.action === 'start') {
      const { root, clock } = this.engine.workspace;
      const { startTime } = lock.runner;
      await this.cgroups.endYoungerThan(record.name, startTime);
      await endAll(clock, () => markedSince(root, record.name, startTime), [SIGNAL.KILL], 1000);
    }
    this.cgroups.remove(record.name);
  }

  async execute(job: Job): Promise<string | undefined> {
    const { plugins, terminal } = this.engine;
    const { service, action } = job;
    await plugins.tell(`service-${action}-before`, service.name);
    const output = this.outputs.open(service.name, action);
    const stopNotices = this.noticeEvery(
      (seconds) => `${service.name} is still ${action === 'start' ? 'starting' : 'stopping'} (${seconds} s)`,
    );
    let run: ActionRun | undefined;
    let failure: string | undefined;
    let explanation: string | undefined;
    try {
      const cgroup =
        action === 'start'
          ? this.cgroups.prepare(service, (message) => terminal.warn(`${service.name}: ${message}`))
          : undefined;
      run = new ActionRun(this.engine, job, this.environmentOf(job), output, cgroup);
      failure = await this.runWithinLimit(run);
    } catch (error) {
      failure = explanation = messageOf(error);
    }
    // Ctrl-C reaches the script too, and we may hear of its end first.
    if (failure !== undefined) await new Promise((resolve) => setImmediate(resolve));
    if (failure !== undefined && run?.abortReason)
      failure = explanation = `${service.name}: ${action} ${run.abortReason}`;
    output.end();
    this.engine.shells.pool.giveBack(service.name, !run?.abortReason);
    if (explanation) terminal.error(explanation);
    await this.tidyUp(job, failure === undefined, run).catch((error: unknown) =>
      terminal.warn(`${service.name}: ${messageOf(error)}`),
    );
    stopNotices();
    await plugins.tell(`service-${action}-after`, service.name, failure === undefined);
    return failure;
  }

  private async runWithinLimit(run: ActionRun): Promise<string | undefined> {
    const limit = this.timeLimitOf(run.job);
    const cancel =
      limit === Infinity
        ? undefined
        : this.engine.workspace.clock.after(limit, () => run.abort(`timed out after ${limit / 1000} s`));
    this.running.add(run);
    try {
      return await runnerFor(run.job)(run);
    } finally {
      this.running.delete(run);
      cancel?.();
    }
  }

  private timeLimitOf({ service, action }: Job): number {
    if (action === 'start' && service.unit?.startTimeoutMs !== undefined)
      return service.unit.startTimeoutMs || Infinity;
    if (this.engine.tree.hasKeyword(service.name, 'timeout')) return Infinity;
    return parseTimeLimit(`${service.name}: rc_${action}_timeout`, service.settings[`rc_${action}_timeout`]);
  }

  private async tidyUp(
    { service, action, background, launched }: Job,
    succeeded: boolean,
    run?: ActionRun,
  ): Promise<void> {
    if (succeeded && launched) return;
    const { store } = this.engine;
    const record = store.get(service.name);
    if (action === 'start' && succeeded) {
      await this.daemons.pin(record, service.format === 'lsb');
      if (record.daemons.length === 0) this.cgroups.dropIfUnused(service);
    } else if (action === 'start') {
      // A service that is stopped has no daemon: what the failed start launched goes with it.
      if (record.state === 'inactive' || record.wasInactive) return;
      await this.clearAway(
        record,
        run?.abortReason ? { action, holder: this.engine.locks.self, runner: run.runner } : undefined,
      );
    } else if (succeeded && !background) {
      await this.daemons.endSupervision(record);
      if (service.format === 'lsb') await this.daemons.awaitEnds(record);
      await this.cgroups.afterStop(service);
    }
  }

  /** Beyond what every script gets. */
  private environmentOf({ service, action, command, background, hotplug }: Job): Environment {
    const { runlevel, requestEnv, plugins, store, tree } = this.engine;
    const env = ownEnvironment(service, command, runlevel);
    Object.assign(env, exportsFor(store, tree, service.name), plugins.env, requestEnv);
    if (background) env.IN_BACKGROUND = this.engine.workspace.caller.IN_BACKGROUND ?? 'YES';
    if (hotplug) env.IN_HOTPLUG = this.engine.workspace.caller.IN_HOTPLUG ?? 'YES';
    if (action === 'stop') {
      const main = store.get(service.name).daemons.find((daemon) => daemon.main);
      if (main) env.UNITRC_RUNS_UNDER = main.supervised ? 'supervise-daemon' : 'start-stop-daemon';
    }
    return env;
  }

  private noticeEvery(message: (seconds: number) => string): () => void {
    let notices = 0;
    return every(this.engine.workspace.clock, NOTICE_MS, () =>
      this.engine.terminal.warn(message((++notices * NOTICE_MS) / 1000)),
    );
  }
}
