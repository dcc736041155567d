/** The init of a container. It shows the services' logs, may run a command, and exits with a status. */
import { constants } from 'node:os';
import type { Workspace } from '../catalog/workspace';
import type { Terminal } from '../report/terminal';
import { STDIN, isTerminal } from '../system/descriptors';
import { bestEffort } from '../system/files';
import type { Keeper, Sender } from '../system/keeper';
import { reboot } from '../system/machine';
import { ContainerCommand } from './container-command';
import { Foreground } from './foreground';
import { Init } from './init';
import { CONTAINER_STOP_SIGNALS, busyboxAction } from './init-signals';
import { GRACE_MS } from './last-steps';
import { stepsToEnd, type BootStep, type InitArguments } from './steps';

const { SIGHUP, SIGINT } = constants.signals;

export class ContainerInit extends Init {
  protected readonly hasConsole = isTerminal(STDIN);
  protected override readonly foreground: Foreground;
  private readonly command?: ContainerCommand;

  constructor(workspace: Workspace, terminal: Terminal, keeper: Keeper, args: InitArguments) {
    super(workspace, terminal, keeper, args);
    this.foreground = new Foreground(workspace, terminal, this.queue);
    if (args.command.length > 0) this.command = new ContainerCommand(args.command, this, this.foreground);
  }

  /** Resolves with the container's exit status. */
  async run(): Promise<number> {
    const { action, status } = await this.serve(GRACE_MS.container).finally(() => this.foreground.close());
    if (action !== 'reboot' && action !== 'kexec') return status || (this.command?.status ?? 0);
    // The kernel shows a container's reboot as death by SIGHUP. Without CAP_SYS_BOOT, exit with the same status.
    bestEffort(() => reboot('reboot'));
    return 128 + SIGHUP;
  }

  protected signalled(signal: number, sender: Sender): void {
    const { foreground, command } = this;
    // A container's manager sends SIGTERM too, but from outside. Where there is a command, these signals are its own.
    const asked = sender === 'inside' && !command ? busyboxAction(signal) : undefined;
    if (asked) return this.obey(asked);
    if (command?.hasReceived(signal, sender === 'kernel')) return;
    const stops = CONTAINER_STOP_SIGNALS.includes(signal);
    command?.forward(signal, stops);
    if (signal === SIGINT) foreground.interrupted();
    else if (stops) this.obey('poweroff');
  }

  protected override async runStep(step: BootStep, cancelled: AbortSignal): Promise<BootStep[]> {
    const { foreground, command, queue, terminal } = this;
    if (step.kind === 'command') {
      await command?.run(cancelled);
      return stepsToEnd('poweroff');
    }
    if (step.kind !== 'enter') return super.runStep(step, cancelled);
    await command?.stopIfRunning();
    const next = await super.runStep(step, cancelled);
    const failures = step.stopsNothing || queue.isEnding ? undefined : foreground.describeFailures();
    if (failures) foreground.output.afterLogs(() => terminal.error(failures));
    return next;
  }
}
