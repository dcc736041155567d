import { isGoingDown, servicesToLeave } from '../deptree/runlevel-change';
import { splitWords } from '../model/patterns';
import type { Plan } from '../model/plan';
import { pollUntil } from '../system/clock';
import { exists } from '../system/files';
import type { Manager } from '../app/manager';
import { cancelScheduledBehind } from './requests';
import { Transaction, type Intent } from './transaction';

export interface RunlevelRequest {
  runlevel: string;
  /** Only start. */
  noStop?: boolean;
  rebooting?: boolean;
}

/** One change at a time: two would each stop what the other starts. A script of the first may begin another. */
async function takeTurn({ store, processes, workspace, executor }: Manager): Promise<() => void> {
  let previous: string | undefined;
  const tryToTake = (): boolean =>
    store.transaction(() => {
      previous = store.meta('changing');
      const [pid = 0, startTime = 0] = previous?.split(' ').map(Number) ?? [];
      if (
        previous &&
        processes.isAlive({ pid, startTime }) &&
        !processes.isInside({ pid, startTime }) &&
        !process.env.UNITRC_IN_SCRIPT
      )
        return false;
      store.setMeta('changing', `${processes.self.pid} ${processes.self.startTime}`);
      return true;
    });
  const doneWaiting = executor.waiting('another change of runlevel');
  await pollUntil(workspace.clock, Infinity, () => executor.interrupted || tryToTake()).finally(doneWaiting);
  return () => store.setMeta('changing', previous ?? '');
}

/** The services to stop and to start on the way from the present runlevel. */
export class RunlevelChange {
  private readonly from: string;
  private readonly intent: Intent;

  constructor(
    private readonly engine: Manager,
    private readonly request: RunlevelRequest,
  ) {
    this.from = engine.runlevel;
    this.intent = {
      cause: `runlevel ${request.runlevel}`,
      revive: engine.workspace.config.flag('rc_crashed_start', true),
    };
  }

  /** What a dry run shows. */
  plans(): Plan[] {
    const stops = this.transaction('stop').plan(this.leaving());
    const stopped = new Set(stops.steps.map(({ service }) => service));
    const records = this.engine.store.all().filter(({ name }) => !stopped.has(name));
    const starts = this.transaction('start').plan(this.entering(), records);
    const up = new Set(records.flatMap(({ name, state }) => (state === 'started' ? [name] : [])));
    return [stops, { ...starts, steps: starts.steps.filter(({ service }) => !up.has(service)) }];
  }

  /** Returns the services that failed. */
  async run(): Promise<string[]> {
    const { engine } = this;
    const { runlevel, rebooting } = this.request;
    const goingDown = isGoingDown(runlevel);
    Object.assign(
      engine.requestEnv,
      { RC_PID: String(process.pid) },
      goingDown && { RC_GOINGDOWN: 'YES' },
      rebooting && { RC_REBOOT: 'YES' },
    );
    // An ordinary stop still sees the runlevel that it was started in, and with it its own conf.d file.
    if (goingDown) engine.enter(runlevel);
    engine.expect(engine.workspace.runlevels.membersOf(runlevel));

    await engine.plugins.tell('runlevel-stop-before', this.from);
    const stops = await this.transaction('stop').run(this.leaving());
    this.forgetWhatWasLeft([...stops.keys()]);
    await engine.plugins.tell('runlevel-stop-after', this.from);
    if (engine.executor.interrupted) return [];

    engine.enter(runlevel);
    await engine.plugins.tell('runlevel-start-before', runlevel);
    const starts = await this.transaction('start').run(this.entering());
    await engine.plugins.tell('runlevel-start-after', runlevel);
    return [...stops, ...starts].flatMap(([service, outcome]) => (outcome.kind === 'failed' ? [service] : []));
  }

  private transaction(action: 'start' | 'stop'): Transaction {
    const regardless = action === 'stop' && isGoingDown(this.request.runlevel);
    return new Transaction(this.engine.transactionContext(this.request.runlevel), action, { ...this.intent, regardless });
  }

  private leaving(): string[] {
    if (this.request.noStop) return [];
    const { store, workspace, tree, executor } = this.engine;
    const { runlevel } = this.request;
    const records = store.all().filter(({ state }) => state !== 'stopped');
    const states = new Map(records.map(({ name, state }) => [name, state]));
    const enabled = this.engine.enabledIn(runlevel);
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
        (stopsCrashed && executor.conditionOf(record) === 'crashed'),
    );
    return [...new Set([...leaving, ...renewed.map(({ name }) => name)])];
  }

  private entering(): string[] {
    const { workspace, tree, terminal, masked } = this.engine;
    const { runlevel } = this.request;
    const hotplugged = isGoingDown(runlevel) ? [] : this.engine.hotplugged();
    return [...new Set([...workspace.runlevels.membersOf(runlevel), ...hotplugged])].filter((name) => {
      if (tree.has(name)) return !masked.has(name);
      if (!tree.isExcluded(name))
        terminal.warn(`WARNING: ${name} is in runlevel ${runlevel}, but there is no such service in init.d`);
      return false;
    });
  }

  /** A start that was scheduled, or a failure, belongs to the runlevel that asked for it. */
  private forgetWhatWasLeft(stopped: string[]): void {
    const { store } = this.engine;
    cancelScheduledBehind(this.engine, stopped);
    if (this.request.noStop) return;
    for (const { name, waitingFor, failure } of store.all())
      if (waitingFor.length > 0 || failure !== undefined)
        store.update(name, (record) => Object.assign(record, { waitingFor: [], failure: undefined }));
  }
}

export async function changeRunlevel(engine: Manager, request: RunlevelRequest): Promise<string[]> {
  const release = await takeTurn(engine);
  if (engine.executor.interrupted) return [];
  engine.forgetRunlevel();
  try {
    return await engine.recorded(
      `runlevel ${request.runlevel}`,
      () => new RunlevelChange(engine, request).run(),
      request.runlevel,
    );
  } finally {
    release();
  }
}
