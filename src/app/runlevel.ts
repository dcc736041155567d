import { forgetVariables } from '../catalog/caller-variables';
import { isGoingDown, servicesToLeave, servicesToSpare } from '../deptree/runlevel-change';
import { pendingSteps, planFor, type Intent } from '../engine/intent';
import { Transaction, type Outcomes } from '../engine/transaction';
import { kernelParameters } from '../system/kernel-command-line';
import type { ProcessId } from '../model/launch';
import { splitWords } from '../model/patterns';
import { hasFailed, showsFailedStart, isSupervised, type Action, type ServiceRecord } from '../model/state';
import { forgetSharedVariables } from '../store/records/exports';
import { pollUntil } from '../system/clock';
import { sharesItsKernel } from '../system/container';
import { bestEffort, exists } from '../system/files';
import { interruptOtherStarts } from './going-down';
import { survivorsIn } from './lost-state';
import type { Manager } from './manager';

export interface RunlevelRequest {
  runlevel: string;
  /** Only start. */
  noStop?: boolean;
  rebooting?: boolean;
  /** Start these in place of the runlevel's members. */
  only?: string[];
  /** Leave these unstarted, since they have only just failed. */
  except?: string[];
}

/** One change at a time: two would each stop what the other starts. A script of the first may begin another. */
async function takeTurn({ store, locks, workspace, jobRunner }: Manager): Promise<() => void> {
  let previous: ProcessId | undefined;
  const tryToTake = (): boolean =>
    store.transaction(() => {
      previous = store.runlevelChanger;
      if (previous && locks.mustWaitFor(previous) && !process.env.UNITRC_IN_SCRIPT) return false;
      store.setRunlevelChanger(locks.self);
      return true;
    });
  const doneWaiting = jobRunner.waiting('another change of runlevel');
  await pollUntil(workspace.clock, Infinity, () => jobRunner.interrupted || tryToTake()).finally(doneWaiting);
  return () => store.setRunlevelChanger(previous);
}

/** The services that `noinit=` on the kernel's command line names. In a container that line is the host's. */
function heldByKernel({ workspace: { root, config } }: Manager): string[] {
  if (root.kind !== 'system' || sharesItsKernel(config.system)) return [];
  return kernelParameters('noinit').flatMap((names) => names.split(','));
}

/** The services to stop and to start on the way from the present runlevel. */
export class RunlevelChange {
  private readonly from: string;
  private readonly intent: Intent;

  constructor(
    private readonly manager: Manager,
    private readonly request: RunlevelRequest,
  ) {
    this.from = manager.runlevel;
    this.intent = {
      cause: `runlevel ${request.runlevel}`,
      fromRunlevel: true,
      revive: manager.workspace.config.flag('rc_crashed_start', true),
    };
  }

  /** What a dry run shows. */
  preview(): Record<Action, string[]> {
    const context = this.manager.transactionContext(this.request.runlevel);
    const intents = { stop: this.intentOf('stop'), start: this.intentOf('start') };
    const plan = planFor(context, { stop: this.leaving(), start: this.entering() }, intents.start);
    const names = (action: Action): string[] =>
      pendingSteps(context, plan, action)
        .map(({ service }) => service)
        .filter((service) => !intents[action].spared?.has(service));
    return { stop: names('stop'), start: names('start') };
  }

  /** Returns the services that failed. */
  async run(): Promise<string[]> {
    const { manager } = this;
    const { runlevel, rebooting } = this.request;
    const goingDown = isGoingDown(runlevel);
    const { requestEnv } = manager.runnerContext;
    requestEnv.RC_PID = String(process.pid);
    if (goingDown) requestEnv.RC_GOINGDOWN = 'YES';
    if (rebooting) requestEnv.RC_REBOOT = 'YES';
    // Unless the system is going down, stops still see the old runlevel, and so that runlevel's conf.d files.
    if (goingDown) manager.enter(runlevel);
    const members = manager.workspace.runlevels.membersOf(runlevel);
    manager.startSupervisorFor(members);
    const recordOf = manager.store.snapshot();
    manager.pendingStarts.add(members.filter((name) => recordOf(name).state === 'stopped'));

    await manager.plugins.tell('runlevel-stop-before', this.from);
    this.dropScheduledStarts();
    if (goingDown) this.noteUnseenCrashes();
    const stops = await this.carryOut('stop', this.leaving());
    this.forgetFailures();
    await manager.plugins.tell('runlevel-stop-after', this.from);
    if (manager.jobRunner.interrupted) return [];

    // The next session may have another display.
    if (runlevel === 'shutdown') forgetSharedVariables(manager.store);
    manager.enter(runlevel);
    await manager.plugins.tell('runlevel-start-before', runlevel);
    const entering = this.entering().filter((name) => !this.request.except?.includes(name));
    const starts = await this.carryOut('start', entering);
    if (runlevel === 'boot' && !manager.jobRunner.interrupted) await manager.catalog.readAgainAfterBoot();
    await manager.plugins.tell('runlevel-start-after', runlevel);
    // The disk may have become writable since the last event.
    manager.store.save();
    return [...stops, ...starts].flatMap(([service, outcome]) => (outcome.kind === 'failed' ? [service] : []));
  }

  private carryOut(action: Action, roots: string[]): Promise<Outcomes> {
    const context = this.manager.transactionContext(this.request.runlevel);
    return new Transaction(context, this.intentOf(action)).run(action, roots);
  }

  private intentOf(action: Action): Intent {
    const { manager } = this;
    const { runlevel, only } = this.request;
    if (action === 'stop') {
      const regardless = isGoingDown(runlevel);
      // The state of a project or a user outlasts its shutdown, and the next session begins afresh.
      const keepsHotplugged = runlevel === 'single' || (regardless && manager.workspace.root.kind === 'system');
      return { ...this.intent, regardless, keepsHotplugged, spared: this.spared() };
    }
    return { ...this.intent, spared: new Set(heldByKernel(manager)), stages: only ? undefined : this.stages() };
  }

  /** A hotplugged service that is in none of the stacked runlevels starts with the deepest. */
  private stages(): string[][] {
    const { runlevels } = this.manager.workspace;
    const { runlevel } = this.request;
    const members = new Set(runlevels.membersOf(runlevel));
    const devices = this.devices().filter((name) => !members.has(name));
    return runlevels
      .stackOf(runlevel)
      .map((level, index) => [...runlevels.servicesIn(level), ...(index === 0 ? devices : [])]);
  }

  /** The hotplugged services to start. They wait until `boot` is over, and one that is inactive waits for its device. */
  private devices(): string[] {
    const { runlevel } = this.request;
    if (isGoingDown(runlevel) || runlevel === 'sysinit' || runlevel === 'boot') return [];
    return this.manager.hotplugged().filter((name) => this.manager.store.stateOf(name) !== 'inactive');
  }

  private active(): ServiceRecord[] {
    return this.manager.store.all().filter(({ state }) => state !== 'stopped');
  }

  private changeFor(records: ServiceRecord[]) {
    const { runlevel } = this.request;
    return {
      runlevel,
      active: records.map(({ name }) => name),
      enabled: this.manager.enabledIn(runlevel),
      neverStopped: splitWords(this.manager.workspace.config.values.rc_nostop),
    };
  }

  private spared(): Set<string> {
    return new Set(servicesToSpare(this.manager.tree, this.changeFor(this.active())));
  }

  /** Those of the records that have no place in the new runlevel. */
  private outOfPlace(records: ServiceRecord[]): string[] {
    const { workspace, tree } = this.manager;
    const states = new Map(records.map(({ name, state }) => [name, state]));
    const change = this.changeFor(records);
    const input = workspace.plannerInput(change.enabled, (service) => states.get(service) ?? 'stopped');
    return servicesToLeave(tree, input, change);
  }

  private leaving(): string[] {
    if (this.request.noStop) return [];
    const { workspace, jobRunner } = this.manager;
    const { runlevel } = this.request;
    const records = this.active();
    const hasOwnSettings = (name: string): boolean =>
      workspace.root.configFolders.some((folder) =>
        [this.from, runlevel].some((level) => exists(`${folder}/conf.d/${name}.${level}`)),
      );
    const members = new Set(workspace.runlevels.membersOf(runlevel));
    const stopsCrashed = workspace.config.flag('rc_crashed_stop');
    const survivors = survivorsIn(this.manager.store);
    const renewed = records.filter(
      (record) =>
        survivors.includes(record.name) ||
        (this.from !== runlevel && members.has(record.name) && hasOwnSettings(record.name)) ||
        (stopsCrashed && jobRunner.statusOf(record) === 'crashed'),
    );
    const spared = this.spared();
    const restarting = renewed.map(({ name }) => name).filter((name) => !spared.has(name));
    return [...new Set([...this.outOfPlace(records), ...restarting])];
  }

  private entering(): string[] {
    if (this.request.only) return this.request.only;
    const { workspace, tree, masked, terminal } = this.manager;
    const { runlevel } = this.request;
    return [...new Set([...workspace.runlevels.membersOf(runlevel), ...this.devices()])].filter((name) => {
      // A project's folder may be shared, so the mask may be somebody else's.
      if (masked.has(name) && workspace.root.kind === 'project') terminal.warn(`${name} is masked, and is not started`);
      if (tree.has(name)) return !masked.has(name);
      if (!tree.isExcluded(name)) this.warnOfAbsent(name);
      return false;
    });
  }

  /** An LSB script that is not executable is what a removed package leaves behind, and so no mistake. */
  private warnOfAbsent(name: string): void {
    const { services, terminal } = this.manager;
    const service = services.get(name);
    if (service?.format === 'lsb') return;
    const reason = service ? `is passed over: ${service.problem}` : 'there is no such service in init.d';
    terminal.warn(`WARNING: ${name} is in runlevel ${this.request.runlevel}, but ${reason}`);
  }

  /** A scheduled start is dropped where its service, had it started, would now be stopped. A shutdown drops them all. */
  private dropScheduledStarts(): void {
    const { store, services } = this.manager.records;
    const records = store.all().filter(({ state, waitingFor }) => state !== 'stopped' || waitingFor.length > 0);
    const waiting = records.filter(({ waitingFor }) => waitingFor.length > 0);
    if (this.request.noStop || waiting.length === 0) return;
    const leaving = new Set(this.outOfPlace(records));
    for (const { name } of waiting)
      if (this.request.runlevel === 'shutdown' || leaving.has(name)) services.unschedule(name);
  }

  /** Nothing may have watched an unsupervised daemon end, and once it is stopped only the history can tell. */
  private noteUnseenCrashes(): void {
    const { jobRunner, records } = this.manager;
    for (const record of this.active()) {
      const isUnwatched = record.daemons.length > 0 && !record.daemons.some(isSupervised);
      if (isUnwatched && bestEffort(() => jobRunner.statusOf(record)) === 'crashed')
        records.daemons.unsupervisedExited(record.name, 1, 'it was found dead at the shutdown');
    }
  }

  /** A failure belongs to the runlevel in which it happened. One of `boot` must still show in the runlevels after it. */
  private forgetFailures(): void {
    if (this.request.noStop) return;
    const { store, services } = this.manager.records;
    const enabled = this.manager.enabledIn(this.request.runlevel);
    for (const record of store.all()) {
      const isShown = showsFailedStart(record);
      if (!hasFailed(record) && !(isShown && record.state === 'stopped')) continue;
      services.setFailure(record.name, undefined);
      if (isShown && enabled.has(record.name)) services.reportFailedStart(record.name);
      forgetVariables(this.manager.workspace, record.name);
    }
  }
}

/** Returns the services that failed. */
export async function changeRunlevel(manager: Manager, request: RunlevelRequest): Promise<string[]> {
  const { runlevel } = request;
  const stopInterrupting = isGoingDown(runlevel) ? interruptOtherStarts(manager) : undefined;
  try {
    const release = await takeTurn(manager);
    if (manager.jobRunner.interrupted) return [];
    manager.forgetRunlevel();
    const change = (): Promise<string[]> => new RunlevelChange(manager, request).run();
    return await manager.recorded(`runlevel ${runlevel}`, change, runlevel).finally(release);
  } finally {
    stopInterrupting?.();
  }
}
