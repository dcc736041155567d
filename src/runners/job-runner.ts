import { callerVariables, forgetVariables, keepVariables } from '../catalog/caller-variables';
import { settingsIn } from '../catalog/catalog';
import { withSettings } from '../catalog/sandbox-variables';
import { parseLogSize, parseTimeLimit } from '../formats/scalars';
import { describeAddress, type Activation } from '../model/activation';
import { UserError, attempt, isUnfinished, messageOf } from '../model/errors';
import { CANCELLED, INTERRUPTED, type Failure } from '../model/failure';
import type { JobRunner, Job } from '../model/job';
import type { Environment, ProcessId } from '../model/launch';
import { describeProblem, type Problem, type Service, type ServiceSettings } from '../model/service';
import { hasSwitched, isSupervised, launchOf, type Lock, type ServiceRecord, type Status } from '../model/state';
import { isExecutor } from '../process/matching';
import { ProcessSet } from '../process/process-set';
import { ServiceCgroups } from '../process/service-cgroups';
import { untilExited } from '../process/stopping';
import { statusOf } from '../query/status';
import { DaemonNotes, type Notes } from '../store/daemon-notes';
import { Logs } from '../store/logs/logs';
import { exportsFor } from '../store/records/exports';
import { TIMED_OUT, afterSignals, every, withinExtended } from '../system/clock';
import { bestEffort } from '../system/files';
import type { Placement } from '../system/placement';
import { SIGNAL } from '../system/process-handle';
import { TICKS_PER_SECOND, ticksSinceBoot } from '../system/processes';
import { LAUNCH_MS } from '../system/spawn';
import { runAction } from '.';
import { Outputs } from './action-output';
import { ActionRun } from './action-run';
import { addressObstacles, definedAddresses } from './check/address-check';
import { CleanUp, GRACE_MS, KILLED_EXIT_MS } from './clean-up';
import type { RunnerContext } from './context';
import { identifyDaemons } from './identify';
import { runsByItsOwnStatus } from './script/own-status';
import { ownEnvironment } from './script/shells';
import { ServiceDaemons } from './service-daemons';

const NOTICE_MS = 10_000;

/** Runs actions for real: their environment, output, time limit and cgroup. */
export class ProcessJobRunner implements JobRunner {
  readonly outputs: Outputs;
  readonly cgroups: ServiceCgroups;
  readonly daemons: ServiceDaemons;
  readonly cleanUp: CleanUp;
  interrupted = false;
  /** What interrupted this command. */
  signal?: number;
  private readonly notes: DaemonNotes;
  private readonly running = new Map<string, ActionRun>();
  /** Each service is checked once a command. */
  private readonly obstacles = new Map<string, Problem[]>();
  private readonly activations = new Map<string, Activation>();

  constructor(private readonly context: RunnerContext) {
    const { workspace, terminal } = context;
    this.outputs = new Outputs(terminal, new Logs(workspace.root), workspace.clock);
    this.cgroups = new ServiceCgroups(workspace);
    this.notes = new DaemonNotes(workspace.root);
    this.daemons = new ServiceDaemons(context);
    this.cleanUp = new CleanUp(context, this.daemons, this.cgroups);
  }

  stopLaunching(): void {
    this.interrupted = true;
  }

  interrupt(signal: number): void {
    const isSecond = this.signal !== undefined;
    this.signal ??= signal;
    this.interrupted = true;
    for (const run of this.running.values()) {
      run.abort(INTERRUPTED, isSecond ? undefined : signal);
      this.context.workspace.clock.after(GRACE_MS, () => run.abort(INTERRUPTED));
    }
  }

  cancelIfWaiting(service: string): void {
    const run = this.running.get(service);
    if (!run || run.abortReason) return;
    const hasTwoRuns = (): boolean =>
      this.context.supervisor.files.runs().filter((each) => each.service === service).length > 1;
    if (run.job.rolls && hasTwoRuns()) run.abort(CANCELLED, SIGNAL.TERM);
    if (this.context.records.store.stateOf(service) !== 'starting') return;
    const launched = this.launchedBy(service);
    if (launched.length > 0 || run.isHeldUp || this.isHeldUpElsewhere(run)) this.endStart(run, CANCELLED, launched);
  }

  /** Whether a launch by a script's helper or by the supervisor is waiting. Those are `launching` until their exec. */
  private isHeldUpElsewhere({ service }: ActionRun): boolean {
    const before = ticksSinceBoot() - (LAUNCH_MS * TICKS_PER_SECOND) / 1000;
    return this.context.records.store
      .get(service.name)
      .daemons.filter((daemon) => !service.unit || isSupervised(daemon))
      .map(launchOf)
      .some(({ launching, launchedAt = before }) => launching && launchedAt < before);
  }

  /** One that has forked has no recorded process until the start has ended. During its launch only a pidfile tells. */
  private launchedBy(service: string): ProcessId[] {
    return this.context.records.store
      .get(service)
      .daemons.filter((daemon) => !launchOf(daemon).launching || daemon.pidfile !== undefined)
      .flatMap((daemon) => ProcessSet.of(service, daemon).mainProcesses())
      .filter(({ pid }) => !isExecutor(pid));
  }

  /** The daemons that it has launched are spared, to be stopped by their own signals. */
  private endStart(run: ActionRun, reason: Failure, daemons: ProcessId[]): void {
    run.cancel(reason, daemons, SIGNAL.TERM);
    this.context.workspace.clock.after(GRACE_MS, () => run.cancel(reason, daemons, SIGNAL.KILL));
  }

  statusOf(record: ServiceRecord): Status {
    return statusOf(this.context.workspace.root, record);
  }

  async obstaclesTo(services: Service[], stopping: string[]): Promise<Map<string, Problem[]>> {
    const { workspace, records, tree, refusal } = this.context;
    if (refusal) return new Map(services.map(({ name }) => [name, [refusal]]));
    const { startObstacles } = await import('./check/start-check');
    const unchecked = services.filter(({ name }) => !this.obstacles.has(name));
    const inheritedBy = (name: string) => this.inheritedBy(name);
    const stateOf = (name: string) => records.store.stateOf(name);
    const { activations } = this;
    const context = { workspace, tree, runlevel: this.context.runlevel(), stateOf, inheritedBy, activations };
    for (const [name, found] of await startObstacles(context, unchecked)) this.obstacles.set(name, found);
    // Whether an address is free depends on what else is stopping, so that answer is not kept.
    const starting = services.map((service) => this.asChecked(service));
    const taken = addressObstacles(workspace.root, starting, stopping);
    return new Map(services.map(({ name }) => [name, [this.obstacles, taken].flatMap((of) => of.get(name) ?? [])]));
  }

  addressesOf(service: Service): string[] {
    return definedAddresses(this.asChecked(service)).map(describeAddress);
  }

  private asChecked(service: Service): Service {
    const activation = this.activations.get(service.name);
    return activation ? { ...service, activation } : service;
  }

  runsByItsOwnStatus(service: Service): Promise<boolean> {
    return runsByItsOwnStatus(this.context, service);
  }

  waiting(what: string): () => void {
    return this.noticeEvery((seconds) => `still waiting for ${what} (${seconds} s)`);
  }

  clearAway(record: ServiceRecord, lock?: Pick<Lock, 'action' | 'runner' | 'rolls'>): Promise<void> {
    return this.cleanUp.clearAway(record, lock).catch((error: unknown) => {
      // The engine keeps this failure to the service, and has no output to explain it by.
      if (isUnfinished(error)) this.context.terminal.warn(`${record.name}: ${messageOf(error)}`);
      throw error;
    });
  }

  async execute(job: Job, record: ServiceRecord): Promise<Failure | undefined> {
    const { plugins, terminal } = this.context;
    const { service, action } = job;
    // To a plugin a stop means that the service is going down.
    const isTold = !(job.rolls && action === 'stop');
    if (isTold) await plugins.tell(`service-${action}-before`, service.name);
    const isInteractive = action === 'start' && this.context.tree.hasKeyword(service.name, 'interactive');
    const output = this.outputs.open(service.name, action, isInteractive);
    const stopNotices = this.noticeEvery(
      (seconds) => `${service.name} is still ${action === 'start' ? 'starting' : 'stopping'} (${seconds} s)`,
    );
    let run: ActionRun | undefined;
    let failure: Failure | undefined;
    let explanation: string | undefined;
    let restoreNotes: (() => void) | undefined;
    try {
      if (action === 'start' && this.context.refusal) throw new UserError(describeProblem(this.context.refusal));
      // A roll that fails leaves the old run its variables.
      if (action === (job.rolls ? 'stop' : 'start'))
        keepVariables(this.context.workspace, this.context.records.store, job, record, terminal);
      const settings = action === 'start' ? await this.settingsOf(service.name, service) : service.settings;
      const current = settings === service.settings ? job : { ...job, service: withSettings(service, settings) };
      let placement: Placement | undefined;
      if (action === 'start') {
        this.sizeLog(current.service);
        const notes = bestEffort(() => this.notes.of({ service: service.name })) ?? {};
        restoreNotes = this.noteSandbox(current.service, record, notes);
        placement = this.place(current, notes);
      } else this.cgroups.thaw(service.name);
      const inherited = this.inheritedBy(service.name);
      const env = this.environmentOf(job, record, inherited);
      run = new ActionRun(this.context, current, record, inherited, env, output, placement);
      failure = await this.runWithinLimit(run);
    } catch (error) {
      failure = { reason: 'error', message: (explanation = messageOf(error)) };
    }
    // Ctrl-C may have reached a daemon that had not yet detached, so a start that it overlaps never counts as done.
    if (run?.abortReason && (failure !== undefined || action === 'start')) {
      failure = { ...run.abortReason, message: `${service.name}: ${action} ${run.abortReason.message}` };
      explanation = failure.reason === 'cancelled' ? undefined : failure.message;
    }
    // The old run serves on.
    if (failure && (job.rolls || job.inPlace) && !hasSwitched(this.context.records.store.get(service.name)))
      restoreNotes?.();
    output.end();
    if (isInteractive) this.outputs.releaseTerminal();
    if (explanation) terminal.error(explanation);
    await this.cleanUp.afterJob(job, failure === undefined, run).catch((error: unknown) => {
      terminal.warn(`${service.name}: ${messageOf(error)}`);
      // Some of its processes may be left, and only a service that is not stopped can be stopped again.
      if (action === 'stop' && isUnfinished(error)) failure ??= { reason: 'error', message: messageOf(error) };
    });
    if (action === 'stop' && !failure && !job.isRestart && !job.background)
      forgetVariables(this.context.workspace, service.name);
    stopNotices();
    if (isTold) await plugins.tell(`service-${action}-after`, service.name, failure === undefined);
    return failure;
  }

  settingsOf(name: string, known?: Service): Promise<ServiceSettings> {
    return settingsIn(this.context.workspace, this.context.runlevel(), name, known);
  }

  private inheritedBy(service: string): Environment {
    const { records, tree, plugins } = this.context;
    return { ...exportsFor(records.store, tree, service), ...plugins.env };
  }

  /** A script's launches note their own. Returns the way back to the notes of the run before. */
  private noteSandbox(
    { name: service, unit }: Service,
    { state, wasInactive }: ServiceRecord,
    { sandbox, checkedPaths }: Notes,
  ): () => void {
    const { notes } = this;
    const keepsItsDaemon = state === 'inactive' || wasInactive;
    if (!keepsItsDaemon && (sandbox ?? checkedPaths ?? unit?.sandbox))
      notes.update({ service }, { sandbox: unit?.sandbox, checkedPaths: undefined });
    return () => notes.update({ service }, { sandbox, checkedPaths });
  }

  /** Sets the service's limits for a start, or throws. */
  private place({ service, rolls }: Job, { limits: earlier = [], unapplied: unappliedBefore }: Notes): Placement {
    const { name } = service;
    try {
      const { placement, unapplied } = this.cgroups.plan(service);
      // What the last run has left keeps the group, with its limits. In a roll the old run needs them until the switch.
      if (!rolls) placement.lift({ limits: earlier });
      const limits = rolls ? [...placement.lacking(earlier), ...placement.limits] : placement.limits;
      const notes = { limits: limits.length > 0 ? limits : undefined, unapplied: unapplied.join('; ') || undefined };
      if (notes.limits || earlier.length > 0 || notes.unapplied !== unappliedBefore)
        this.notes.update({ service: name }, notes);
      placement.apply();
      for (const message of unapplied) this.context.terminal.warn(`${name}: ${message}`);
      return placement;
    } catch (error) {
      throw error instanceof UserError ? new UserError(`${name}: ${error.message}`) : error;
    }
  }

  private async runWithinLimit(run: ActionRun): Promise<Failure | undefined> {
    const { service } = run;
    const { records, terminal } = this.context;
    const limit = this.timeLimitOf(run.job);
    const timedOut = (): void => {
      const reason: Failure = { reason: 'timeout', message: `timed out after ${limit / 1000} s` };
      if (run.job.action === 'stop') run.abort(reason);
      else this.endStart(run, reason, bestEffort(() => this.launchedBy(service.name)) ?? []);
    };
    const { clock } = this.context.workspace;
    const extendedUntil = (): number | undefined =>
      service.unit && bestEffort(() => this.notes.ofRecord(records.store.get(service.name)).extendedUntil);
    let cancel = (): void => {};
    const over = new Promise<void>((resolve) => (cancel = resolve));
    if (limit !== Infinity)
      void withinExtended(clock, limit, over, extendedUntil).then((outcome) => outcome === TIMED_OUT && timedOut());
    this.running.set(run.service.name, run);
    if (this.signal) run.abort(INTERRUPTED);
    try {
      const failure = await runAction(run).finally(cancel);
      if (failure || run.abortReason || run.job.action !== 'start') return failure;
      const record = records.store.get(service.name);
      await identifyDaemons(run, record).catch((error: unknown) =>
        terminal.warn(`${service.name}: ${messageOf(error)}`),
      );
      if (record.daemons.length === 0) this.cgroups.dropIfUnused(service);
      return undefined;
    } finally {
      await untilExited(this.context.workspace.clock, run.killed, KILLED_EXIT_MS);
      // Ctrl-C reaches the script too, and we may hear of its end first.
      await afterSignals(this.context.workspace.clock);
      this.running.delete(run.service.name);
    }
  }

  /** A mistake in the size must not keep a service from starting. One in rc.conf has been reported already. */
  private sizeLog({ name, path, unit, settings: { rc_log_size: text } }: Service): void {
    const { workspace, terminal } = this.context;
    const warn = (why: string): void => {
      const file = workspace.files.confFiles({ name, path }).at(-1) ?? path;
      if (text !== workspace.config.values.rc_log_size) terminal.warn(`${file}: rc_log_size: ${why}`);
    };
    const bytes = unit?.logBytes ?? (text === undefined ? undefined : attempt(() => parseLogSize(text), warn));
    bestEffort(() => this.outputs.logs.configure(name, unit?.logFile ? { bytes } : { bytes, file: undefined }));
  }

  private timeLimitOf({ service, action }: Job): number {
    if (action === 'start' && service.unit?.startTimeoutMs !== undefined)
      return service.unit.startTimeoutMs || Infinity;
    if (this.context.tree.hasKeyword(service.name, 'timeout')) return Infinity;
    return parseTimeLimit(`${service.name}: rc_${action}_timeout`, service.settings[`rc_${action}_timeout`]);
  }

  /** Beyond what every script gets. */
  private environmentOf(
    { service, action, command, background, hotplug, rolls }: Job,
    { daemons }: ServiceRecord,
    inherited: Environment,
  ): Environment {
    const env = ownEnvironment(service, command, this.context.runlevel());
    if (!service.unit) Object.assign(env, callerVariables(this.context.workspace, service));
    Object.assign(env, inherited, this.context.requestEnv);
    if (background) env.IN_BACKGROUND = this.context.workspace.caller.IN_BACKGROUND ?? 'YES';
    if (hotplug) env.IN_HOTPLUG = this.context.workspace.caller.IN_HOTPLUG ?? 'YES';
    if (rolls) env.UNITRC_ROLLS = 'YES';
    if (action === 'stop') {
      const main = daemons.find((daemon) => daemon.main);
      if (main) env.UNITRC_RUNS_UNDER = isSupervised(main) ? 'supervise-daemon' : 'start-stop-daemon';
    }
    return env;
  }

  private noticeEvery(message: (seconds: number) => string): () => void {
    let notices = 0;
    return every(this.context.workspace.clock, NOTICE_MS, () => {
      notices++;
      if (!this.outputs.isTerminalTaken) this.context.terminal.warn(message((notices * NOTICE_MS) / 1000));
    });
  }
}
