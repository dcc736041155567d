/** The COMMAND of `openrc-init COMMAND...`. It stays in init's process group, and so has the terminal. */
import { constants } from 'node:os';
import { SYSTEM_PATH } from '../catalog/script-host';
import { codeOf, messageOf } from '../model/errors';
import type { Exit, ProcessId } from '../model/launch';
import { TIMED_OUT, within } from '../system/clock';
import { STDIN, STDOUT, isTerminal } from '../system/descriptors';
import { callersOpenFiles } from '../system/limits';
import { ProcessHandle, SIGNAL, killTree, signalProcess } from '../system/process-handle';
import { identifyChild, inspect } from '../system/processes';
import { spawnSimple } from '../system/spawn';
import type { Lifetime } from './lifetime';
import type { Output } from './output';
import { aborted } from './step-queue';

const { SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2, SIGWINCH } = constants.signals;
const FORWARDED: number[] = [SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2, SIGWINCH];
/** A terminal sends these to the whole process group, so the command has them already. */
const SENT_TO_GROUP: number[] = [SIGINT, SIGQUIT, SIGWINCH];
const PURPOSE = 'command';
/** The keeper reaps an adopted command a moment after it ends. */
const REAPING_MS = 1000;
/** As a shell gives them. */
const STATUS = { cannotRun: 126, notFound: 127, terminated: 128 + SIGTERM };

export class ContainerCommand {
  private running?: ProcessId;
  private isAskedToStop = false;
  private adoptedExited = (_status: number): void => {};
  private readonly adoptedStatus = new Promise<number>((resolve) => (this.adoptedExited = resolve));

  constructor(
    private readonly argv: string[],
    private readonly context: Lifetime,
    private readonly output: Output,
  ) {
    this.running = this.earlier;
    if (this.running) this.channels();
  }

  /** A command that was stopped before it could run has not succeeded. */
  get status(): number {
    return this.context.queue.checkpoint.commandStatus ?? STATUS.terminated;
  }

  /** Whether the terminal has given this signal to the command, which is then the one to act on it. */
  hasReceived(signal: number, isFromTerminal: boolean): boolean {
    return this.running !== undefined && isFromTerminal && SENT_TO_GROUP.includes(signal);
  }

  /** `stops` is set if the signal stops the container. A signal that only an init understands is sent as SIGTERM. */
  forward(signal: number, stops: boolean): void {
    if (!this.running || !(stops || FORWARDED.includes(signal))) return;
    signalProcess(this.running, FORWARDED.includes(signal) ? signal : SIGTERM);
    this.isAskedToStop ||= stops;
  }

  reaped(pid: number, { status }: Exit): void {
    if (pid === this.earlier?.pid) this.adoptedExited(status);
  }

  /** For a shutdown that began while init's Node process was being replaced. */
  async stopIfRunning(): Promise<void> {
    if (this.running) await this.run(AbortSignal.abort());
  }

  /** Resolves once the command has ended. Aborting `cancelled` ends it. */
  async run(cancelled: AbortSignal): Promise<void> {
    const { queue, terminal } = this.context;
    if (queue.checkpoint.commandStatus !== undefined) return void (this.running = undefined);
    let status: number;
    try {
      const { id, exited } = this.earlier ? this.adopt(this.earlier) : this.spawn();
      this.running = id;
      status = (await Promise.race([exited, aborted(cancelled)])) ?? (await this.stop(id, exited));
    } catch (error) {
      terminal.error(messageOf(error));
      status = (codeOf(error) ?? 'ENOENT') === 'ENOENT' ? STATUS.notFound : STATUS.cannotRun;
    }
    this.running = undefined;
    queue.update({ commandStatus: status });
  }

  /** The command that an earlier init process started. It must not run twice. */
  private get earlier(): ProcessId | undefined {
    const { child } = this.context.queue.checkpoint;
    return child?.purpose === PURPOSE ? child : undefined;
  }

  /** A terminal is left to the command even with JSON, or it could not be used. */
  private channels(): ReturnType<Output['channelsFor']> {
    return isTerminal(STDOUT) ? {} : this.output.channelsFor(PURPOSE);
  }

  private spawn(): { id: ProcessId; exited: Promise<number> } {
    const { argv, context } = this;
    const env = { PATH: SYSTEM_PATH, ...context.workspace.caller };
    const launch = { program: argv[0] ?? '', argv, env, limits: callersOpenFiles(), channels: this.channels() };
    const child = spawnSimple(launch);
    const id = identifyChild(child.pid);
    context.queue.update({ child: { ...id, purpose: PURPOSE } });
    return { id, exited: child.exited().then(({ status }) => status) };
  }

  private adopt(id: ProcessId): { id: ProcessId; exited: Promise<number> } {
    const ended = ProcessHandle.open(id)?.ended() ?? Promise.resolve();
    const exited = ended.then(() => within(this.context.workspace.clock, REAPING_MS, this.adoptedStatus));
    return { id, exited: exited.then((status) => (status === TIMED_OUT ? 1 : status)) };
  }

  /** The services are stopped after it, so it gets half of the time. */
  private async stop(id: ProcessId, exited: Promise<number>): Promise<number> {
    const { workspace, terminal } = this.context;
    if (!this.isAskedToStop) signalProcess(id, SIGTERM);
    // An interactive shell, which has made a process group of its own, ignores all but SIGHUP.
    if (isTerminal(STDIN) && inspect(id.pid)?.group === id.pid) signalProcess(id, SIGHUP);
    signalProcess(id, SIGNAL.CONT);
    if ((await within(workspace.clock, this.context.shutdownTimeLeft() / 2, exited)) === TIMED_OUT) {
      terminal.warn(`killing ${this.argv[0]}: it has used its half of rc_shutdown_timeout`);
      killTree(id);
    }
    return exited;
  }
}
