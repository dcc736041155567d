/**
 * `unitrc up`: a project's or a user's services, for as long as it is in the foreground. It runs under a keeper, as
 * init does. The keeper catches every signal, reaps orphaned daemons, and starts this program again if it crashes.
 */
import { openSync } from 'node:fs';
import { constants } from 'node:os';
import { withManager } from '../app/manager';
import { readAfterRecovery } from '../app/recovery';
import { TIMED_OUT_STATUS, describeTimeOut } from '../app/start-limit';
import { commandFor } from '../catalog/advice';
import { Workspace } from '../catalog/workspace';
import { planStart } from '../deptree/plan-start';
import { trace } from '../deptree/queries';
import { UserError } from '../model/errors';
import { KILL_AT_ONCE } from '../process/stop-definition';
import type { Terminal } from '../report/terminal';
import { openStore } from '../store/open-store';
import { STDERR, STDOUT, writeAll } from '../system/descriptors';
import { bestEffort, explained } from '../system/files';
import { NATIVE_FOLDER } from '../system/home';
import type { Keeper } from '../system/keeper';
import { callersOpenFiles } from '../system/limits';
import { native } from '../system/native';
import { watch, type Watch } from '../system/poller';
import { isAlive } from '../system/processes';
import { become } from '../system/spawn';
import { childEnvironment, flagsOf, type Outcome } from './children';
import { isAllDown } from './failures';
import { Foreground } from './foreground';
import { killDaemons } from './killing';
import { Lifetime } from './lifetime';
import { StepQueue } from './step-queue';
import { stepsToEnd, stepsToStart, type Enter, type UpGoal } from './steps';

const LOCK_FD = 3;
/** A copy of the standard output. It is polled for a hang-up, while the original is polled for room to write. */
const OUTPUT_FD = 4;

const { SIGINT, SIGCONT, SIGURG, SIGUSR1, SIGWINCH } = constants.signals;
const IGNORED_SIGNALS: number[] = [SIGCONT, SIGURG, SIGUSR1, SIGWINCH];

/** What `unitrc up NAME...` starts, as JSON. */
const OWN_VARIABLE = 'UNITRC_UP_OWN';

/** The services that these steps are going to start, since they are not up yet. */
async function startedBy(workspace: Workspace, steps: Enter[]): Promise<string[]> {
  const reader = await readAfterRecovery(workspace);
  const tree = reader.treeOf(await reader.services());
  const named = steps.flatMap(({ runlevel, only }) => only ?? workspace.runlevels.membersOf(runlevel));
  const known = named.filter((name) => tree.has(name));
  return planStart(tree, reader.plannerInput(steps.at(-1)?.runlevel), known, true)
    .steps.flatMap(({ service, watchOnly }) => (watchOnly ? [] : [service]))
    .filter((name) => reader.mirror.stateOf(name) === 'stopped' || reader.statusOf(name) === 'crashed');
}

/** Replaces this process with the keeper, which then runs an `Up`. */
export async function becomeKeeper(workspace: Workspace, terminal: Terminal, goal: UpGoal): Promise<never> {
  const { root } = workspace;
  openStore(root, terminal.warn).close();
  // Two would each stop the other's services. The lock lasts as long as the keeper.
  const path = `${root.secret}/up.lock`;
  const lock = explained(path, () => openSync(path, 'a', 0o600));
  if (native.lock(lock, 0) < 0) throw new UserError(`another \`unitrc up' is running the services of ${root.home}`);
  // In the keeper's environment, this outlasts a crash of the Node process.
  const own = goal.only && (await startedBy(workspace, stepsToStart(goal, workspace.runlevels)));
  return become({
    program: `${NATIVE_FOLDER}/keeper`,
    argv: [
      'unitrc up',
      ...flagsOf(terminal.options),
      `--timeout=${goal.timeoutMs ?? 0}`,
      '--',
      goal.runlevel,
      ...(goal.only ?? []),
    ],
    env: {
      ...childEnvironment(workspace),
      ...(own && { [OWN_VARIABLE]: JSON.stringify(own) }),
      ...(process.env.UNITRC_FOR_LIBRARY && { UNITRC_FOR_LIBRARY: '1' }),
    },
    limits: callersOpenFiles(),
    channels: { [LOCK_FD]: { kind: 'descriptor', fd: lock }, [OUTPUT_FD]: { kind: 'descriptor', fd: STDOUT } },
  });
}

export class Up extends Lifetime {
  protected override readonly foreground: Foreground;
  /** The only services that its end may kill. Unset for all of them. With names, none until it is known which are its own. */
  private stopped?: string[] = OWN_VARIABLE in process.env ? [] : undefined;

  constructor(
    workspace: Workspace,
    terminal: Terminal,
    private readonly goal: UpGoal,
  ) {
    super(workspace, terminal, new StepQueue({ steps: stepsToStart(goal, workspace.runlevels) }));
    this.foreground = new Foreground(workspace, terminal, this.queue);
    this.foreground.changed = () => this.leaveIfShutDown();
  }

  async run(keeper: Keeper): Promise<number> {
    const { terminal, queue, foreground } = this;
    this.listen(keeper);
    if (keeper.isRenewed) queue.replace([]);
    else if (keeper.resumed && queue.replace(stepsToEnd('poweroff', 1)))
      terminal.error('unitrc up has crashed; stopping the services');
    const { timeoutMs } = this.goal;
    const cancelLimit = timeoutMs ? this.workspace.clock.after(timeoutMs, () => this.timedOut(timeoutMs)) : undefined;
    const { status } = await this.runSteps(() => {
      cancelLimit?.();
      this.announceOutcome();
    });
    await this.endLeftoverDaemons();
    foreground.close();
    return status;
  }

  protected override async goDown(step: Enter, cancelled: AbortSignal): Promise<Outcome> {
    this.stopped = await this.ownToStop();
    return this.stopped?.length === 0 ? 0 : super.goDown({ ...step, only: this.stopped }, cancelled);
  }

  private timedOut(limitMs: number): void {
    const complaint = describeTimeOut(this.foreground.store, limitMs);
    if (this.queue.replace(stepsToEnd('poweroff', TIMED_OUT_STATUS))) this.terminal.error(complaint);
  }

  /** What it has started for names, and no other running service needs. Undefined when there is nothing to spare. */
  private async ownToStop(): Promise<string[] | undefined> {
    const noted = process.env[OWN_VARIABLE];
    if (noted === undefined) return undefined;
    const own = JSON.parse(noted) as string[];
    const workspace = new Workspace(this.workspace.root);
    workspace.leniency.passOverErrors(this.terminal.warn);
    const reader = await readAfterRecovery(workspace);
    const records = this.foreground.store.all();
    const others = records.flatMap(({ name, state }) => (state === 'stopped' || own.includes(name) ? [] : [name]));
    if (others.length === 0) return undefined;
    const tree = reader.treeOf(await reader.services());
    const known = others.filter((name) => tree.has(name));
    const needed = trace(tree, reader.plannerInput(), known, ['ineed']);
    return records.flatMap(({ name }) => (own.includes(name) && !needed.includes(name) ? [name] : []));
  }

  /** Ends the daemons that the shutdown has left, because their stops failed or its time ran out. */
  private async endLeftoverDaemons(): Promise<void> {
    const { workspace, terminal, stopped } = this;
    const { store } = this.foreground;
    const leftovers = () =>
      store.all().filter(({ name, daemons }) => daemons.length > 0 && (stopped?.includes(name) ?? true));
    if (leftovers().length === 0) return;
    for (const record of leftovers())
      if (killDaemons(store, record, 'as the shutdown had not stopped it'))
        terminal.warn(`killing ${record.name}: it has not stopped`);
    // Zap the services, so that the supervisor does not respawn the daemons just killed.
    await withManager(workspace, terminal, {}, (manager) =>
      Promise.all(leftovers().map(({ name }) => manager.zap(name, KILL_AT_ONCE))),
    );
  }

  private listen(keeper: Keeper): void {
    const { queue, foreground } = this;
    const stop = (): void => void queue.replace(stepsToEnd('poweroff'));
    const signalled = (signal: number): void => {
      if (signal === SIGINT) foreground.interrupted(this.stopped);
      else if (!IGNORED_SIGNALS.includes(signal)) stop();
    };
    // After SIGKILL the services run on, as they would after `up -d`.
    keeper.listen({ signalled, reaped: (pid, exit) => foreground.reaped(pid, exit) }, () => process.exit(1));
    keeper.catchUp();
    // A signal to the process group comes here too. The keeper's copy of a Ctrl-C is the one that counts.
    process.on('SIGINT', () => {});
    for (const signal of ['SIGTERM', 'SIGHUP', 'SIGQUIT', 'SIGUSR2', 'SIGALRM']) process.on(signal, stop);
    // With no events asked for, only a hang-up is reported. A plain file cannot be watched, and has none.
    const hangUp: Watch | undefined = bestEffort(() => watch(OUTPUT_FD, () => (hangUp?.stop(), stop()), { events: 0 }));
  }

  private announceOutcome(): void {
    const { terminal, foreground } = this;
    const { runlevel, only } = this.goal;
    const failures = foreground.describeFailures();
    // For library/commands.ts, which has no other way to learn that the start is over.
    if (process.env.UNITRC_FOR_LIBRARY) writeAll(STDERR, `\0${failures ?? ''}\0`);
    const why = `${failures}. "${commandFor(this.workspace.root, 'unitrc', 'why', 'NAME')}" tells why`;
    // The library's caller ends it, and may yet start something.
    const isOver =
      failures !== undefined && !process.env.UNITRC_FOR_LIBRARY && isAllDown(this.workspace.root, foreground.store);
    if (isOver) this.queue.replace([{ kind: 'end', action: 'poweroff', status: 1 }]);
    foreground.output.afterLogs(() => {
      if (isOver) terminal.error(`${why}; nothing is running`);
      else if (failures) terminal.error(`${why}, and Ctrl-C stops the rest`);
      else if (only) terminal.info(`Up: ${only.join(', ')}; Ctrl-C stops what this command has started`);
      else terminal.info(`Runlevel ${runlevel} is up; Ctrl-C stops it`);
    });
  }

  /** After `unitrc down` in another terminal there is nothing left to show. */
  private leaveIfShutDown(): void {
    const { store } = this.foreground;
    if (this.queue.checkpoint.steps.length > 0 || store.runlevel !== 'shutdown') return;
    const changer = store.runlevelChanger;
    if (changer && isAlive(changer)) return;
    if (this.queue.replace([{ kind: 'end', action: 'poweroff', status: 0 }])) this.stopped = [];
  }
}
