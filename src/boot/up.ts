/**
 * `unitrc up`: a project's or a user's services, for as long as it is in the foreground. It runs under a keeper, as
 * init does. The keeper catches every signal, reaps orphaned daemons, and starts this program again if it crashes.
 */
import { openSync } from 'node:fs';
import { constants } from 'node:os';
import { commandFor } from '../catalog/advice';
import type { Workspace } from '../catalog/workspace';
import { UserError } from '../model/errors';
import type { Terminal } from '../report/terminal';
import { openStore } from '../store/open-store';
import { STDOUT } from '../system/descriptors';
import { bestEffort, explained } from '../system/files';
import { NATIVE_FOLDER } from '../system/home';
import type { Keeper } from '../system/keeper';
import { callersOpenFiles } from '../system/limits';
import { native } from '../system/native';
import { watch, type Watch } from '../system/poller';
import { isAlive } from '../system/processes';
import { become } from '../system/spawn';
import { Children, childEnvironment, flagsOf } from './children';
import { enter } from './entering';
import { Foreground } from './foreground';
import { StepQueue } from './step-queue';
import { stepsToEnd, stepsToStart, type BootStep, type StartGoal } from './steps';

const LOCK_FD = 3;
/** A copy of the standard output. It is polled for a hang-up, while the original is polled for room to write. */
const OUTPUT_FD = 4;

const { SIGINT, SIGCONT, SIGURG, SIGUSR1, SIGWINCH } = constants.signals;
const IGNORED_SIGNALS: number[] = [SIGCONT, SIGURG, SIGUSR1, SIGWINCH];

/** Replaces this process with the keeper, which then runs `runInForeground`. */
export function becomeKeeper(workspace: Workspace, terminal: Terminal, { runlevel, only = [] }: StartGoal): never {
  const { root } = workspace;
  openStore(root, (message) => terminal.warn(message)).close();
  // Two would each stop the other's services. The lock lasts as long as the keeper.
  const path = `${root.secret}/up.lock`;
  const lock = explained(path, () => openSync(path, 'a', 0o600));
  if (native.lock(lock, 0) < 0) throw new UserError(`another \`unitrc up' is running the services of ${root.home}`);
  return become({
    program: `${NATIVE_FOLDER}/keeper`,
    argv: ['unitrc up', ...flagsOf(terminal.options), '--', runlevel, ...only],
    env: childEnvironment(workspace),
    limits: callersOpenFiles(),
    channels: { [LOCK_FD]: { kind: 'descriptor', fd: lock }, [OUTPUT_FD]: { kind: 'descriptor', fd: STDOUT } },
  });
}

class Up {
  private readonly queue: StepQueue;
  private readonly foreground: Foreground;
  private wasShutDownByOthers = false;

  constructor(
    private readonly workspace: Workspace,
    private readonly terminal: Terminal,
    private readonly goal: StartGoal,
  ) {
    const steps = stepsToStart(goal, (stage) => workspace.runlevels.membersOf(stage).length > 0);
    this.queue = new StepQueue({ steps });
    this.foreground = new Foreground(workspace, terminal, this.queue);
    this.foreground.changed = () => this.leaveIfShutDown();
  }

  async run(keeper: Keeper): Promise<number> {
    const { workspace, terminal, queue, foreground } = this;
    this.listen(keeper);
    if (keeper.isRenewed) queue.replace([]);
    else if (keeper.resumed && queue.replace(stepsToEnd('poweroff', 1)))
      terminal.error('unitrc up has crashed; stopping the services');

    const children = new Children(workspace, queue, terminal.options, foreground.output);
    const afterFailure = (): BootStep[] => (queue.replace(stepsToEnd('poweroff', 1)), []);
    const context = { workspace, terminal, queue, children, afterFailure };
    const { status } = await queue.run(
      async (step, cancelled) => {
        const next = step.kind === 'enter' ? await enter(step, cancelled, context) : [];
        await foreground.catchUp();
        return next;
      },
      () => this.announceOutcome(),
    );
    if (!this.wasShutDownByOthers && foreground.store.all().some(({ daemons }) => daemons.length > 0))
      await (await import('./leftovers')).endLeftoverDaemons(workspace, terminal, foreground.store);
    foreground.close();
    return status;
  }

  private listen(keeper: Keeper): void {
    const { queue, foreground } = this;
    const stop = (): void => void queue.replace(stepsToEnd('poweroff'));
    const signalled = (signal: number): void => {
      if (signal === SIGINT) foreground.interrupted();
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
    foreground.output.afterLogs(() => {
      if (failures)
        terminal.error(
          `${failures}. "${commandFor(this.workspace.root, 'unitrc', 'why', 'NAME')}" tells why, and Ctrl-C stops the rest`,
        );
      else if (only) terminal.info(`Up: ${only.join(', ')}; Ctrl-C stops every service`);
      else terminal.info(`Runlevel ${runlevel} is up; Ctrl-C stops it`);
    });
  }

  /** After `unitrc down` in another terminal there is nothing left to show. */
  private leaveIfShutDown(): void {
    const { store } = this.foreground;
    if (this.queue.checkpoint.steps.length > 0 || store.runlevel !== 'shutdown') return;
    const changer = store.runlevelChanger;
    if (changer && isAlive(changer)) return;
    this.wasShutDownByOthers = this.queue.replace([{ kind: 'end', action: 'poweroff', status: 0 }]);
  }
}

export function runInForeground(workspace: Workspace, terminal: Terminal, keeper: Keeper, goal: StartGoal) {
  return new Up(workspace, terminal, goal).run(keeper);
}
