/**
 * Init's Node process, as far as a machine and a container agree. native/keeper.c is PID 1: it reaps, passes signals
 * on, and starts this again if it dies.
 */
import { Workspace } from '../catalog/workspace';
import { serveInitctl } from '../control/initctl';
import { UserError, messageOf, orReport } from '../model/errors';
import type { StopSchedule } from '../model/launch';
import type { Terminal } from '../report/terminal';
import { MirrorReader } from '../store/mirror/reader';
import { prepareRunFolder } from '../store/open-store';
import { requireOwnership } from '../store/ownership';
import { isOfNewerRelease } from '../store/upgrade';
import { sleep } from '../system/clock';
import { bestEffort, explained, readLink } from '../system/files';
import type { Keeper, Sender } from '../system/keeper';
import { kernelParameter } from '../system/kernel-command-line';
import { identify, secondsSince } from '../system/processes';
import { breakLocks } from '../system/shared-locks';
import { endEveryProcess, waitForPlugins } from './last-steps';
import { Lifetime } from './lifetime';
import { broadcast, recordBoot, recordShutdown } from './logins';
import { serveRequests, type Request, type Verb } from './requests';
import { consoleShell } from './rescue-shell';
import { ShutdownScheduler, type Shutdown } from './shutdown-scheduler';
import { StepQueue, loadCheckpoint, saveCheckpoint } from './step-queue';
import {
  chooseRunlevel,
  stepsAfterSysinit,
  stepsToBoot,
  type BootStep,
  type Ending,
  type Enter,
  type InitArguments,
} from './steps';

/** After this long, the keeper no longer counts an exit as a failure to start. */
const STABLE_AFTER_MS = 2000;
const SHORTEST_SHELL_MS = 1000;

/** Comes before anything is written to the run folder. */
function prepare({ root }: Workspace): void {
  if (readLink('/proc/self') !== String(process.pid))
    throw new UserError('/proc is not mounted for this PID namespace, and processes cannot be told apart without it');
  if (root.kind === 'system' && process.geteuid?.() !== 0)
    throw new UserError('it must run as root, unless RC_ROOT names a folder of services that this user owns');
  requireOwnership(root);
  explained(`cannot make ${root.secret}`, () => prepareRunFolder(root));
}

export abstract class Init extends Lifetime {
  /** Whether somebody may be there to use a shell. */
  protected abstract readonly hasConsole: boolean;
  private readonly scheduler: ShutdownScheduler;

  constructor(
    workspace: Workspace,
    terminal: Terminal,
    private readonly keeper: Keeper,
    private readonly args: InitArguments,
  ) {
    const { root, clock } = workspace;
    prepare(workspace);
    const checkpoint = keeper.resumed ? loadCheckpoint(root) : undefined;
    super(workspace, terminal, new StepQueue(checkpoint ?? { steps: [] }, (each) => saveCheckpoint(root, each)));
    // A container's init has the store open for its whole life, and must live to take the services down.
    if (keeper.resumed && root.kind === 'system' && isOfNewerRelease(root)) breakLocks();
    if (!checkpoint) this.queue.update({ steps: this.firstSteps() });
    this.scheduler = new ShutdownScheduler(this.queue, clock, {
      announce: (lines) => {
        terminal.info(lines.join('\n'));
        // One of the terminals may be the container's output.
        if (!this.foreground?.output.isJson) broadcast(lines);
      },
      record: () => void (root.kind === 'system' && bestEffort(() => recordShutdown(clock.wall()))),
    });
  }

  protected abstract signalled(signal: number, sender: Sender): void;

  /** The runlevel to boot into, by the arguments, the kernel and rc.conf. */
  protected runlevelToBoot(afterSingle: boolean): string {
    const { config, runlevels } = new Workspace(this.workspace.root);
    const isMachine = this.keeper.initOf === 'machine';
    // In a container, the kernel's command line is the host's.
    const [softlevel, kernelsDefault] = isMachine
      ? ['softlevel', 'rc_default_runlevel'].map((name) => kernelParameter(name))
      : [];
    const { runlevel, skipped } = chooseRunlevel(
      [...this.args.words, softlevel, config.values.rc_default_runlevel, kernelsDefault],
      (name) => runlevels.exists(name) && !(afterSingle && name === 'single'),
    );
    // The kernel passes a machine's init every word that it does not know.
    const meant = skipped.filter((name) => !isMachine || !this.args.words.includes(name));
    if (!afterSingle)
      for (const name of meant) this.terminal.warn(`\`${name}' is not a runlevel to boot into; using ${runlevel}`);
    return runlevel;
  }

  /** Resolves once the services are down and every other process has been ended. `idle` is as for `runSteps`. */
  protected async serve(lastSignals: StopSchedule, idle?: () => void): Promise<Ending> {
    const { workspace, terminal, keeper } = this;
    serveRequests(workspace.root, (request) => this.handle(request));
    const { warn } = terminal;
    if (workspace.root.kind === 'system') orReport(() => serveInitctl((verb) => this.obey(verb), warn), warn);
    keeper.listen({
      signalled: (signal, sender) => this.signalled(signal, sender),
      reaped: (pid, exit) => this.foreground?.reaped(pid, exit),
    });
    keeper.catchUp();
    workspace.clock.after(STABLE_AFTER_MS, () => keeper.say('ready'));
    if (keeper.resumed) await this.foreground?.catchUp();

    const ending = await this.runSteps(idle);
    // The system goes down whatever comes of these.
    const report = (error: unknown): void => terminal.error(messageOf(error));
    await waitForPlugins(workspace).catch(report);
    await endEveryProcess(workspace.clock, lastSignals).catch(report);
    return ending;
  }

  protected override async runStep(step: BootStep, cancelled: AbortSignal): Promise<BootStep[]> {
    const { workspace, queue } = this;
    switch (step.kind) {
      case 'shell':
        if (this.hasConsole) await this.offerShell(cancelled);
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
      default:
        return super.runStep(step, cancelled);
    }
  }

  protected override afterFailure(step: Enter): BootStep[] {
    return this.hasConsole ? [{ kind: 'shell' }, step] : super.afterFailure(step);
  }

  /** For a request that expects no answer. */
  protected obey(verb: Verb | undefined): void {
    if (verb && !this.queue.isEnding) this.handle({ verb, delayMs: 0, isRecorded: true, message: '' })?.();
  }

  protected reexec(): never {
    this.foreground?.close(true);
    this.keeper.say('reexec');
    process.exit(0);
  }

  /** With no checkpoint. If that was lost, a system that has booted must not be booted again. */
  private firstSteps(): BootStep[] {
    const runlevel = this.keeper.resumed ? new MirrorReader(this.workspace.root).runlevel : undefined;
    if (runlevel !== undefined && runlevel !== 'sysinit' && runlevel !== 'boot') return [];
    const command: BootStep[] = this.args.command.length > 0 ? [{ kind: 'command' }] : [];
    return [...stepsToBoot(this.runlevelToBoot(false)), ...command];
  }

  private async offerShell(cancelled: AbortSignal): Promise<void> {
    const { workspace, terminal, children, keeper } = this;
    terminal.warn('Here is a rescue shell; the boot goes on when you leave it.');
    const pause = sleep(workspace.clock, SHORTEST_SHELL_MS);
    await children
      .run('shell', consoleShell(new Workspace(workspace.root), keeper.initOf === 'machine'), cancelled)
      .catch((error: unknown) => terminal.error(messageOf(error)));
    // With no one at the console the shell exits at once, and this would be a busy loop.
    if (!cancelled.aborted) await pause;
  }

  private handle(request: Request): (() => void) | undefined {
    if (request.verb === 'reexec') return () => this.reexec();
    if (request.verb === 'cancel') this.scheduler.cancel(request.message);
    else this.scheduler.request(request as Shutdown);
    return undefined;
  }
}
