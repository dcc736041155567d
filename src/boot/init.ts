/** Init's Node process. native/keeper.c is PID 1: it reaps, passes signals on, and starts this again if it dies. */
import { constants } from 'node:os';
import { Workspace } from '../catalog/workspace';
import { serveInitctl } from '../control/initctl';
import { kernelParameter } from '../system/kernel-command-line';
import { UserError, messageOf } from '../model/errors';
import type { Terminal } from '../report/terminal';
import { MirrorReader } from '../store/mirror/reader';
import { prepareRunFolder } from '../store/open-store';
import { requireOwnership } from '../store/ownership';
import { sleep } from '../system/clock';
import { STDIN, STDOUT, isTerminal, sharedPath } from '../system/descriptors';
import { bestEffort, exists, explained, isDirectory, readLink } from '../system/files';
import type { Keeper, Sender } from '../system/keeper';
import { reboot, type PowerAction } from '../system/machine';
import { identify, secondsSince } from '../system/processes';
import { loadCheckpoint, saveCheckpoint } from './checkpoint-file';
import { Children } from './children';
import { consoleShell } from './console-shell';
import { ContainerCommand } from './container-command';
import { mountEssentials } from './early-mounts';
import { enter } from './entering';
import type { Foreground } from './foreground';
import { CONTAINER_STOP_SIGNALS, busyboxAction, machineAction } from './init-signals';
import {
  GRACE_MS,
  endEveryProcess,
  endStrayProcesses,
  holdsReplacedFiles,
  takeMachineDown,
  waitForPlugins,
} from './last-steps';
import { broadcast, recordBoot, recordShutdown } from './logins';
import { serveRequests, type Request, type Verb } from './requests';
import { ShutdownScheduler, type Shutdown } from './shutdown-scheduler';
import { StepQueue, type Checkpoint, type RunStep } from './step-queue';
import {
  chooseRunlevel,
  stepsAfterSysinit,
  stepsToBoot,
  stepsToEnd,
  type BootStep,
  type Ending,
  type Enter,
  type InitArguments,
} from './steps';

const { SIGHUP, SIGINT } = constants.signals;
/** After this long, the keeper no longer counts an exit as a failure to start. */
const STABLE_AFTER_MS = 2000;
const SHORTEST_SHELL_MS = 1000;

class Init {
  private readonly onMachine: boolean;
  private readonly queue: StepQueue;
  private readonly foreground?: Foreground;
  private readonly command?: ContainerCommand;
  private readonly children: Children;
  private readonly scheduler: ShutdownScheduler;

  constructor(
    private readonly workspace: Workspace,
    private readonly terminal: Terminal,
    private readonly keeper: Keeper,
    private readonly args: InitArguments,
    foregroundFor?: (queue: StepQueue) => Foreground,
  ) {
    const { root, clock } = workspace;
    this.onMachine = keeper.initOf === 'machine';
    const queue = (this.queue = new StepQueue(this.firstCheckpoint(), (each) => saveCheckpoint(root, each)));
    queue.update({});
    const output = (this.foreground = foregroundFor?.(queue))?.output;
    if (output && args.command.length > 0)
      this.command = new ContainerCommand(args.command, { workspace, terminal, queue }, output);
    this.children = new Children(workspace, queue, terminal.options, output);
    this.scheduler = new ShutdownScheduler(queue, clock, {
      announce(lines) {
        terminal.info(lines.join('\n'));
        // One of the terminals may be the container's output.
        if (!output?.isJson) broadcast(lines);
      },
      record: () => void (root.kind === 'system' && bestEffort(() => recordShutdown(clock.wall()))),
    });
  }

  /** Resolves with the status of a container. */
  async run(): Promise<number> {
    const { workspace, keeper, foreground, command } = this;
    serveRequests(workspace.root, (request) => this.handle(request));
    if (workspace.root.kind === 'system') this.listenToSysvinit();
    keeper.listen({
      signalled: (signal, sender) => this.signalled(signal, sender),
      reaped: (pid, exit) => (foreground?.reaped(pid, exit), command?.reaped(pid, exit)),
    });
    keeper.catchUp();
    workspace.clock.after(STABLE_AFTER_MS, () => keeper.say('ready'));
    if (keeper.resumed) await foreground?.catchUp();

    const { action, status } = await this.runSteps().finally(() => foreground?.close());
    return this.onMachine ? this.endMachine(action) : this.endContainer(action, status || (command?.status ?? 0));
  }

  private async runSteps(): Promise<Ending> {
    const ending = await this.queue.run(this.runStep);
    // The machine goes down whatever comes of these.
    const report = (error: unknown): void => this.terminal.error(messageOf(error));
    await waitForPlugins(this.workspace).catch(report);
    await endEveryProcess(this.workspace.clock, GRACE_MS[this.onMachine ? 'machine' : 'container']).catch(report);
    return ending;
  }

  private firstCheckpoint(): Checkpoint {
    const { root } = this.workspace;
    const checkpoint = this.keeper.resumed ? loadCheckpoint(root) : undefined;
    if (checkpoint) return checkpoint;
    // The checkpoint was lost. A system that has booted must not be booted again.
    const runlevel = this.keeper.resumed ? new MirrorReader(root).runlevel : undefined;
    const isBooted = runlevel !== undefined && runlevel !== 'sysinit' && runlevel !== 'boot';
    const command: BootStep[] = this.args.command.length > 0 ? [{ kind: 'command' }] : [];
    return { steps: isBooted ? [] : [...stepsToBoot(this.runlevelToBoot()), ...command] };
  }

  private runlevelToBoot(afterSingle = false): string {
    const { config, runlevels } = new Workspace(this.workspace.root);
    // A container sees the host's command line.
    const fromKernel = (name: string): string | undefined => (this.onMachine ? kernelParameter(name) : undefined);
    const { runlevel, skipped } = chooseRunlevel({
      args: this.args.words,
      softlevel: fromKernel('softlevel'),
      defaults: [config.values.rc_default_runlevel, fromKernel('rc_default_runlevel')],
      exists: (name) => runlevels.exists(name) && !(afterSingle && name === 'single'),
    });
    for (const name of afterSingle ? [] : skipped)
      if (!this.onMachine || !this.args.words.includes(name))
        this.terminal.warn(`\`${name}' is not a runlevel to boot into; using ${runlevel}`);
    return runlevel;
  }

  private readonly runStep: RunStep = async (step, cancelled) => {
    const { workspace, terminal, children, queue } = this;
    if (queue.isEnding && this.onMachine) this.reexecIfFilesWereReplaced();
    switch (step.kind) {
      case 'enter': {
        await this.command?.stopIfRunning();
        const afterFailure = (failed: Enter): BootStep[] => this.afterFailure(failed);
        const next = await enter(step, cancelled, { workspace, terminal, queue, children, afterFailure });
        await this.foreground?.catchUp();
        if (!step.stopsNothing && !queue.isEnding) this.reportFailures();
        return next;
      }
      case 'command':
        await this.command?.run(cancelled);
        return stepsToEnd('poweroff');
      case 'sweep':
        if (this.onMachine) await endStrayProcesses(workspace);
        return [];
      case 'shell':
        await this.offerShell(cancelled);
        return [];
      case 'leave single':
        return this.hasConsole && new MirrorReader(workspace.root).runlevel === 'single'
          ? stepsAfterSysinit(this.runlevelToBoot(true))
          : [];
      case 'note boot':
        if (!queue.checkpoint.bootIsNoted && workspace.root.kind === 'system')
          recordBoot(workspace.clock.wall() - 1000 * secondsSince()(identify(1)));
        queue.update({ bootIsNoted: true });
        return [];
    }
  };

  private reportFailures(): void {
    const failures = this.foreground?.describeFailures();
    if (failures) this.foreground?.output.afterLogs(() => this.terminal.error(failures));
  }

  private get hasConsole(): boolean {
    return this.onMachine || isTerminal(STDIN);
  }

  private afterFailure(step: Enter): BootStep[] {
    if (this.hasConsole) return [{ kind: 'shell' }, step];
    this.queue.replace(stepsToEnd('poweroff', 1));
    return [];
  }

  private async offerShell(cancelled: AbortSignal): Promise<void> {
    const { workspace, terminal, children } = this;
    if (!this.hasConsole) return;
    terminal.warn('Here is a rescue shell; the boot goes on when you leave it.');
    const pause = sleep(workspace.clock, SHORTEST_SHELL_MS);
    await children
      .run('shell', consoleShell(new Workspace(workspace.root), this.onMachine), cancelled)
      .catch((error: unknown) => terminal.error(messageOf(error)));
    // With no one at the console the shell exits at once, and this would be a busy loop.
    if (!cancelled.aborted) await pause;
  }

  private signalled(signal: number, sender: Sender): void {
    const { foreground, command } = this;
    if (!foreground) return this.obey(machineAction(signal));
    // A container's manager sends SIGTERM too, but from outside. Where there is a command, these signals are its own.
    const asked = sender === 'inside' && !command ? busyboxAction(signal) : undefined;
    if (asked) return this.obey(asked);
    if (command?.hasReceived(signal, sender === 'kernel')) return;
    const stops = CONTAINER_STOP_SIGNALS.includes(signal);
    command?.forward(signal, stops);
    if (signal === SIGINT) foreground.interrupted();
    else if (stops) this.obey('poweroff');
  }

  /** For a request that expects no answer. */
  private obey(verb: Verb | undefined): void {
    if (verb && !this.queue.isEnding) this.handle({ verb, delayMs: 0, isRecorded: true, message: '' })?.();
  }

  private listenToSysvinit(): void {
    const warn = (message: string): void => this.terminal.warn(message);
    try {
      serveInitctl((verb) => this.obey(verb), warn);
    } catch (error) {
      warn(messageOf(error));
    }
  }

  private handle(request: Request): (() => void) | undefined {
    if (request.verb === 'reexec') return () => this.reexec();
    if (request.verb === 'cancel') this.scheduler.cancel(request.message);
    else this.scheduler.request(request as Shutdown);
    return undefined;
  }

  private reexec(): never {
    this.foreground?.close();
    this.keeper.say('reexec');
    process.exit(0);
  }

  private reexecIfFilesWereReplaced(): void {
    if (this.queue.checkpoint.renewed || !bestEffort(holdsReplacedFiles)) return;
    this.queue.update({ renewed: true });
    // Without the checkpoint, the next process would not know that a shutdown is under way.
    if (loadCheckpoint(this.workspace.root)?.renewed) this.reexec();
  }

  private endMachine(action: PowerAction): never {
    takeMachineDown(action, this.terminal);
    this.queue.update({
      steps: [{ kind: 'shell' }, ...stepsToBoot(this.runlevelToBoot(true))],
      endingSince: undefined,
    });
    throw new UserError('the machine is still running');
  }

  /** The kernel shows a container's reboot as death by SIGHUP. Without CAP_SYS_BOOT, exit with the same status. */
  private endContainer(action: PowerAction, status: number): number {
    if (action !== 'reboot' && action !== 'kexec') return status;
    bestEffort(() => reboot('reboot'));
    return 128 + SIGHUP;
  }
}

function prepare(workspace: Workspace, terminal: Terminal, keeper: Keeper): void {
  const { root } = workspace;
  if (keeper.initOf === 'machine') {
    mountEssentials(workspace, (message) => terminal.error(message));
    // The keeper found no console before /dev was mounted. Exit, so that it opens one and starts this process again.
    if (isDirectory(sharedPath(STDOUT)) && exists('/dev/null')) process.exit(0);
  }
  if (readLink('/proc/self') !== String(process.pid))
    throw new UserError('/proc is not mounted for this PID namespace, and processes cannot be told apart without it');
  if (root.kind === 'system' && process.geteuid?.() !== 0)
    throw new UserError('it must run as root, unless RC_ROOT names a folder of services that this user owns');
  requireOwnership(root);
  explained(`cannot make ${root.secret}`, () => prepareRunFolder(root));
}

export async function runInit(
  workspace: Workspace,
  terminal: Terminal,
  keeper: Keeper,
  args: InitArguments,
): Promise<number> {
  // The keeper forwards the signals that count. These copies were sent to a whole group, or to every process.
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT', 'SIGTSTP', 'SIGUSR1', 'SIGUSR2'])
    process.on(signal, () => {});
  prepare(workspace, terminal, keeper);
  if (keeper.initOf === 'machine') return new Init(workspace, terminal, keeper, args).run();
  // Loaded only here: a machine's init does without the store while it waits.
  const { Foreground } = await import('./foreground');
  return new Init(workspace, terminal, keeper, args, (queue) => new Foreground(workspace, terminal, queue)).run();
}
