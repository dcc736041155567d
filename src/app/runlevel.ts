import { isGoingDown, servicesToLeave } from '../deptree/runlevel-change';
import { Transaction, pendingSteps, planFor, type Intent, type Outcomes } from '../engine/transaction';
import type { ProcessId } from '../model/launch';
import { splitWords } from '../model/patterns';
import type { Action } from '../model/state';
import { pollUntil } from '../system/clock';
import { exists } from '../system/files';
import { interruptOtherStarts } from './going-down';
import type { Manager } from './manager';

export interface RunlevelRequest {
  runlevel: string;
  /** Only start. */
  noStop?: boolean;
  rebooting?: boolean;
  /** Start these in place of the runlevel's members. */
  only?: string[];
}

/** One change at a time: two would each stop what the other starts. A script of the first may begin another. */
async function takeTurn({ store, locks, workspace, executor }: Manager): Promise<() => void> {
  let previous: ProcessId | undefined;
  const tryToTake = (): boolean =>
    store.transaction(() => {
      previous = store.runlevelChanger;
      if (previous && locks.mustWaitFor(previous) && !process.env.UNITRC_IN_SCRIPT) return false;
      store.setRunlevelChanger(locks.self);
      return true;
    });
  const doneWaiting = executor.waiting('another change of runlevel');
  await pollUntil(workspace.clock, Infinity, () => executor.interrupted || tryToTake()).finally(doneWaiting);
  return () => store.setRunlevelChanger(previous);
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
      revive: manager.workspace.config.flag('rc_crashed_start', true),
    };
  }

  /** What a dry run shows. */
  preview(): Record<Action, string[]> {
    const context = this.manager.transactionContext(this.request.runlevel);
    const plan = planFor(context, { stop: this.leaving(), start: this.entering() });
    const names = (action: Action): string[] => pendingSteps(context, plan, action).map(({ service }) => service);
    return { stop: names('stop'), start: names('start') };
  }

  /** Returns the services that failed. */
  async run(): Promise<string[]> {
    const { manager } = this;
    const { runlevel, rebooting } = this.request;
    const goingDown = isGoingDown(runlevel);
    Object.assign(
      manager.requestEnv,
      { RC_PID: String(process.pid) },
      goingDown && { RC_GOINGDOWN: 'YES' },
      rebooting && { RC_REBOOT: 'YES' },
    );
    // Unless the system is going down, stops still see the old runlevel, and so that runlevel's conf.d files.
    if (goingDown) manager.enter(runlevel);
    const members = manager.workspace.runlevels.membersOf(runlevel);
    manager.startSupervisorFor(members);
    manager.pendingStarts.add(members.filter((name) => manager.store.stateOf(name) === 'stopped'));

    await manager.plugins.tell('runlevel-stop-before', this.from);
    const stops = await this.carryOut('stop', this.leaving());
    this.forgetWhatWasLeft([...stops.keys()]);
    await manager.plugins.tell('runlevel-stop-after', this.from);
    if (manager.executor.interrupted) return [];

    manager.enter(runlevel);
    await manager.plugins.tell('runlevel-start-before', runlevel);
    const starts = await this.carryOut('start', this.entering());
    if (runlevel === 'boot' && !manager.executor.interrupted) await manager.catalog.readAgainAfterBoot();
    await manager.plugins.tell('runlevel-start-after', runlevel);
    return [...stops, ...starts].flatMap(([service, outcome]) => (outcome.kind === 'failed' ? [service] : []));
  }

  private carryOut(action: Action, roots: string[]): Promise<Outcomes> {
    const regardless = action === 'stop' && isGoingDown(this.request.runlevel);
    const context = this.manager.transactionContext(this.request.runlevel);
    return new Transaction(context, { ...this.intent, regardless }).run(action, roots);
  }

  private leaving(): string[] {
    if (this.request.noStop) return [];
    const { store, workspace, tree, executor } = this.manager;
    const { runlevel } = this.request;
    const records = store.all().filter(({ state }) => state !== 'stopped');
    const states = new Map(records.map(({ name, state }) => [name, state]));
    const enabled = this.manager.enabledIn(runlevel);
    const input = workspace.plannerInput(enabled, (service) => states.get(service) ?? 'stopped');
    const neverStopped = splitWords(workspace.config.values.rc_nostop);
    const leaving = servicesToLeave(tree, input, { runlevel, active: [...states.keys()], enabled, neverStopped });

    const hasOwnSettings = (name: string): boolean =>
      workspace.root.configFolders.some((folder) =>
        [this.from, runlevel].some((level) => exists(`${folder}/conf.d/${name}.${level}`)),
      );
    const members = new Set(workspace.runlevels.membersOf(runlevel));
    const stopsCrashed = workspace.config.flag('rc_crashed_stop');
    const renewed = records.filter(
      (record) =>
        (this.from !== runlevel && members.has(record.name) && hasOwnSettings(record.name)) ||
        (stopsCrashed && executor.statusOf(record) === 'crashed'),
    );
    return [...new Set([...leaving, ...renewed.map(({ name }) => name)])];
  }

  private entering(): string[] {
    if (this.request.only) return this.request.only;
    const { workspace, tree, masked } = this.manager;
    const { runlevel } = this.request;
    const hotplugged = isGoingDown(runlevel) ? [] : this.manager.hotplugged();
    return [...new Set([...workspace.runlevels.membersOf(runlevel), ...hotplugged])].filter((name) => {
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

  /** A start that was scheduled, or a failure, belongs to the runlevel that asked for it. */
  private forgetWhatWasLeft(stopped: string[]): void {
    const { store, services } = this.manager.records;
    services.unscheduleBehind(stopped);
    if (this.request.noStop) return;
    for (const { name, waitingFor, failure } of store.all()) {
      if (waitingFor.length > 0) services.unschedule(name);
      if (failure !== undefined) services.setFailure(name, undefined);
    }
  }
}

export async function changeRunlevel(manager: Manager, request: RunlevelRequest): Promise<string[]> {
  const stopInterrupting = isGoingDown(request.runlevel)
    ? interruptOtherStarts(manager, manager.workspace.clock)
    : undefined;
  return changeInTurn(manager, request).finally(stopInterrupting);
}

async function changeInTurn(manager: Manager, request: RunlevelRequest): Promise<string[]> {
  const release = await takeTurn(manager);
  if (manager.executor.interrupted) return [];
  manager.forgetRunlevel();
  try {
    return await manager.recorded(
      `runlevel ${request.runlevel}`,
      () => new RunlevelChange(manager, request).run(),
      request.runlevel,
    );
  } finally {
    release();
  }
}
