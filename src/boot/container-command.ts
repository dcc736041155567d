/** The COMMAND of `openrc-init COMMAND...`. It stays in init's process group, and so has the terminal. */
import { constants } from 'node:os';
import { SYSTEM_PATH } from '../catalog/script-host';
import { codeOf, messageOf } from '../model/errors';
import type { Channel, ProcessId } from '../model/launch';
import { TIMED_OUT, pollUntil, within } from '../system/clock';
import { STDIN, STDOUT, isTerminal } from '../system/descriptors';
import { callersOpenFiles } from '../system/limits';
import { ProcessHandle, SIGNAL, killTree, signalProcess } from '../system/process-handle';
import { identifyChild, inspect } from '../system/processes';
import { spawnSimple } from '../system/spawn';
import type { Foreground } from './foreground';
import type { Lifetime } from './lifetime';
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

  constructor(
    private readonly argv: string[],
    private readonly context: Lifetime,
    private readonly foreground: Foreground,
  ) {
    const { child, commandStatus } = context.queue.checkpoint;
    // A command that an earlier init process started must not run twice.
    if (child?.purpose === PURPOSE && commandStatus === undefined) this.running = child;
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

  /** For a shutdown that began while init's Node process was being replaced. */
  async stopIfRunning(): Promise<void> {
    if (this.running) await this.run(AbortSignal.abort());
  }

  /** Resolves once the command has ended. Aborting `cancelled` ends it. */
  async run(cancelled: AbortSignal): Promise<void> {
    const { queue, terminal } = this.context;
    if (queue.checkpoint.commandStatus !== undefined) return;
    let status: number;
    try {
      const exited = this.running ? this.statusOfAdopted(this.running) : this.spawn();
      const id = this.running as ProcessId;
      status = (await Promise.race([exited, aborted(cancelled)])) ?? (await this.stop(id, exited));
    } catch (error) {
      terminal.error(messageOf(error));
      status = (codeOf(error) ?? 'ENOENT') === 'ENOENT' ? STATUS.notFound : STATUS.cannotRun;
    }
    this.running = undefined;
    queue.update({ commandStatus: status });
  }

  /** A terminal is left to the command even with JSON, or it could not be used. */
  private channels(): Record<number, Channel> {
    return isTerminal(STDOUT) ? {} : this.foreground.output.channelsFor(PURPOSE);
  }

  private spawn(): Promise<number> {
    const { argv, context } = this;
    const env = { PATH: SYSTEM_PATH, ...context.workspace.caller };
    const child = spawnSimple({
      program: argv[0] ?? '',
      argv,
      env,
      limits: callersOpenFiles(),
      channels: this.channels(),
    });
    this.running = identifyChild(child.pid);
    context.queue.update({ child: { ...this.running, purpose: PURPOSE } });
    return child.exited().then(({ status }) => status);
  }

  private async statusOfAdopted(id: ProcessId): Promise<number> {
    const { orphans } = this.foreground;
    await ProcessHandle.open(id)?.ended();
    await pollUntil(this.context.workspace.clock, REAPING_MS, () => orphans.has(id.pid));
    return orphans.get(id.pid)?.status ?? 1;
  }

  /** The services are stopped after it, so it gets half of the time. */
  private async stop(id: ProcessId, exited: Promise<number>): Promise<number> {
    const { workspace, terminal } = this.context;
    if (!this.isAskedToStop) signalProcess(id, SIGTERM);
    // An interactive shell, which has made a process group of its own, ignores all but SIGHUP.
    if (isTerminal(STDIN) && inspect(id.pid)?.group === id.pid) signalProcess(id, SIGHUP);
    signalProcess(id, SIGNAL.CONT);
    const { expectedKill } = this.context.queue.checkpoint;
    const isHurried =
      expectedKill !== undefined && this.foreground.store.all().some(({ state }) => state !== 'stopped');
    const left = isHurried ? expectedKill - workspace.clock.now() : this.context.shutdownTimeLeft();
    if ((await within(workspace.clock, Math.max(0, left / 2), exited)) === TIMED_OUT) {
      terminal.warn(
        `killing ${this.argv[0]}: it has used its half of the time to stop, which rc_shutdown_timeout sets`,
      );
      killTree(id);
    }
    return exited;
  }
}
