/** The init of a container. It shows the services' logs, may run a command, and exits with a status. */
import { constants } from 'node:os';
import { Workspace } from '../catalog/workspace';
import { runInBackground } from '../control/follow-up';
import { messageOf } from '../model/errors';
import type { Terminal } from '../report/terminal';
import { persistently, within } from '../system/clock';
import { STDIN, isTerminal } from '../system/descriptors';
import { bestEffort } from '../system/files';
import type { Keeper, Sender } from '../system/keeper';
import { reboot } from '../system/machine';
import { childEnvironment } from './children';
import { ContainerCommand } from './container-command';
import { hasLostEveryDaemon } from './failures';
import { Foreground } from './foreground';
import { Init } from './init';
import { CONTAINER_STOP_SIGNALS, busyboxAction } from './init-signals';
import { killDaemons } from './killing';
import { LAST_SIGNALS } from './last-steps';
import { stepsToEnd, type BootStep, type InitArguments } from './steps';

const { SIGHUP, SIGINT, SIGPWR } = constants.signals;
/** Docker and Podman kill a container 10 s after its stop signal. */
const STOP_WITHIN_MS = 9000;
/** With the 2 s of the last write, that is within those. */
const READER_PATIENCE_MS = 7000;
/** These hold a whole system, and their managers wait for a minute or more. */
const PATIENT_SYSTEMS = ['LXC', 'OPENVZ', 'SYSTEMD-NSPAWN'];
/** A reload that hangs holds up the next one no longer than this. */
const RELOAD_MS = 60_000;

export class ContainerInit extends Init {
  protected readonly hasConsole = isTerminal(STDIN);
  protected override readonly foreground: Foreground;
  private readonly command?: ContainerCommand;
  private reloading: Promise<unknown> = Promise.resolve();
  private isReloadDue = false;
  private toldToStopAt = Infinity;

  constructor(workspace: Workspace, terminal: Terminal, keeper: Keeper, args: InitArguments) {
    super(workspace, terminal, keeper, args);
    const hasCommand = args.command.length > 0;
    this.foreground = new Foreground(workspace, terminal, this.queue, hasCommand);
    if (hasCommand) this.command = new ContainerCommand(args.command, this, this.foreground);
    this.foreground.daemonEnded = () => this.endIfNoDaemonIsLeft();
  }

  /** Resolves with the container's exit status. */
  async run(): Promise<number> {
    const { action, status } = await this.serve(LAST_SIGNALS.container, () => this.endIfNoDaemonIsLeft()).finally(() =>
      this.close(),
    );
    if (action !== 'reboot' && action !== 'kexec') return status || (this.command?.status ?? 0);
    // The kernel shows a container's reboot as death by SIGHUP. Without CAP_SYS_BOOT, exit with the same status.
    bestEffort(() => reboot('reboot'));
    return 128 + SIGHUP;
  }

  /** A reader of the command's lines is waited for, as the command would wait for it, but not for long after a stop signal. */
  private async close(): Promise<void> {
    const { foreground, workspace } = this;
    await foreground.output.showCommandsLines(() => workspace.clock.now() > this.toldToStopAt + READER_PATIENCE_MS);
    foreground.close();
  }

  protected signalled(signal: number, sender: Sender): void {
    const { foreground, command } = this;
    // A container's manager sends SIGTERM too, but from outside. Where there is a command, these signals are its own.
    const asked = sender === 'inside' && !command ? busyboxAction(signal) : undefined;
    if (asked) return this.obey(asked);
    if (command?.hasReceived(signal, sender === 'kernel')) return;
    const stops = CONTAINER_STOP_SIGNALS.includes(signal);
    if (stops) this.toldToStopAt = Math.min(this.toldToStopAt, this.workspace.clock.now());
    command?.forward(signal, stops);
    // A terminal's signals are the kernel's: Ctrl-C sets no deadline, and a hang-up asks for no reload.
    if (stops && sender === 'outside' && signal !== SIGPWR) this.expectKill();
    if (signal === SIGHUP && sender !== 'kernel') this.reload();
    if (signal === SIGINT) foreground.interrupted();
    else if (stops) this.obey('poweroff');
  }

  protected override async runStep(step: BootStep, cancelled: AbortSignal): Promise<BootStep[]> {
    const { foreground, command, queue, terminal } = this;
    if (step.kind === 'command') {
      const { failed = [], child } = queue.checkpoint;
      // Somebody at a terminal may have come to look into the failure.
      if (failed.length === 0 || this.hasConsole || child) await command?.run(cancelled);
      else foreground.fail(`the command is not run, as ${failed.join(', ')} did not start`);
      return stepsToEnd('poweroff');
    }
    if (step.kind !== 'enter') return super.runStep(step, cancelled);
    await command?.stopIfRunning();
    const next = await super.runStep(step, cancelled);
    const failures = step.stopsNothing || queue.isEnding ? undefined : foreground.describeFailures();
    if (failures) foreground.output.afterLogs(() => terminal.error(failures));
    return next;
  }

  /** A container with a command lasts as long as that does. */
  private endIfNoDaemonIsLeft(): void {
    const { workspace, foreground, queue } = this;
    persistently(workspace.clock, () => {
      const { steps, failed = [] } = queue.checkpoint;
      if (steps.length === 0 && hasLostEveryDaemon(workspace.root, foreground.store, failed))
        foreground.fail(`no daemon is left, as ${failed.join(', ')} failed`);
    }).catch((error: unknown) => this.terminal.warn(`cannot tell whether a daemon is left: ${messageOf(error)}`));
  }

  /** With no rc_shutdown_timeout, the stops share the time that a container is usually given. */
  private expectKill(): void {
    const { queue, foreground } = this;
    const { root, clock } = this.workspace;
    const config = bestEffort(() => new Workspace(root).config) ?? this.workspace.config;
    if (queue.checkpoint.expectedKill || config.values.rc_shutdown_timeout || PATIENT_SYSTEMS.includes(config.system))
      return;
    const expectedKill = clock.now() + STOP_WITHIN_MS;
    queue.update({ expectedKill });
    this.budget?.hurry(expectedKill);
    // The shutdown waits until the starts that it has interrupted are undone.
    const killUnfinishedStarts = (): void => {
      for (const record of foreground.store.all())
        if (record.lock?.action === 'start' && !record.stop?.definition.schedule)
          killDaemons(foreground.store, record, 'as its start was holding up the shutdown');
    };
    clock.after(STOP_WITHIN_MS / 2, () => bestEffort(killUnfinishedStarts));
  }

  /** One at a time. Any number of signals meanwhile bring one more. */
  private reload(): void {
    const { workspace, foreground, queue } = this;
    if (this.isReloadDue) return;
    this.isReloadDue = true;
    this.reloading = this.reloading.then(async () => {
      this.isReloadDue = false;
      if (queue.isEnding) return;
      const reload = runInBackground(
        workspace.root,
        ['reload-all'],
        childEnvironment(workspace),
        foreground.output.ownChannels,
      );
      await within(workspace.clock, RELOAD_MS, reload);
    });
  }
}
