/**
 * The logger of one stream of one process of a daemon. It reads a named pipe, so that it can be replaced, by this
 * supervisor or the next, while the daemon goes on writing.
 */
import { constants } from 'node:fs';
import type { Spawned } from '../../control/launcher';
import { messageOf } from '../../model/errors';
import type { Channel } from '../../model/launch';
import type { RunId } from '../../model/supervision';
import type { PipeName } from '../../store/supervision-files';
import { sleep, within } from '../../system/clock';
import { close } from '../../system/descriptors';
import { removeFile } from '../../system/files';
import { checked, native } from '../../system/native';
import type { SupervisorContext } from '../context';
import { describeEnd } from '../respawn/ending';

const MOST_RESTARTS = 3;
const RESTART_PERIOD_MS = 10_000;
const RESTART_DELAY_MS = 100;
/** How long it may take over what is left in the pipe. */
const FLUSH_MS = 5000;

export class Logger {
  private readonly path: string;
  /** Held, so that the logger's input ends only when we say. */
  private readonly writer: number;
  private process?: Spawned;
  private restarts: number[] = [];
  private restarting: Promise<void> = Promise.resolve();
  private isFinished = false;
  private abandonRestart?: () => void;

  constructor(
    private readonly context: SupervisorContext,
    private readonly owner: RunId,
    private readonly settings: Pick<PipeName, 'stream' | 'syslog'> & { command: string },
    private readonly spawn: (input: Channel, abandoned: Promise<unknown>) => Promise<Spawned>,
  ) {
    this.path = context.files.loggerPipeOf(owner, settings.stream);
    this.writer = checked(native.openAt(-1, this.path, constants.O_RDWR, 0), `cannot open ${this.path}`);
  }

  async start(abandoned: Promise<unknown>): Promise<void> {
    const fd = checked(native.openAt(-1, this.path, constants.O_RDONLY, 0), `cannot open ${this.path}`);
    const process = await this.spawn({ kind: 'descriptor', fd }, abandoned).finally(() => close(fd));
    this.context.notes.update(this.owner, { [`${this.settings.stream}Logger`]: process.id });
    this.watch(process);
  }

  /** From an earlier supervisor. */
  resume(): void {
    const id = this.context.notes.of(this.owner)[`${this.settings.stream}Logger`];
    const process = id && this.context.adopt(id);
    if (process) this.watch(process);
    else this.restarting = this.restart('ended while it had no supervisor');
  }

  /** Call it when the daemon has ended. */
  async finish(): Promise<void> {
    this.isFinished = true;
    this.abandonRestart?.();
    await this.restarting;
    const { process } = this;
    // What no logger has read is not lost.
    if (!process) this.keepInLog();
    close(this.writer);
    if (process) {
      const exit = await within(this.context.clock, FLUSH_MS, process.ended);
      if (typeof exit === 'object' && exit.status !== 0) this.report(describeEnd(exit));
      await this.context.endGroup(process.id);
      removeFile(this.path);
    } else this.context.capture.close(this.path);
  }

  private keepInLog(): void {
    this.context.capture.open(this.path, { ...this.settings, service: this.owner.service, lasting: true });
  }

  private report(problem: string): void {
    this.context.warn(this.owner, `its logger "${this.settings.command}" ${problem}`);
  }

  private watch(process: Spawned): void {
    this.process = process;
    void process.ended.then((exit) => {
      if (this.isFinished) return;
      this.process = undefined;
      this.restarting = this.context.endGroup(process.id).then(() => this.restart(describeEnd(exit)));
    });
  }

  private async restart(problem: string): Promise<void> {
    const now = this.context.clock.now();
    this.restarts = [...this.restarts.filter((time) => now - time < RESTART_PERIOD_MS), now];
    if (this.restarts.length > MOST_RESTARTS) {
      this.report(`${problem}; the output is kept in the service's log instead`);
      return this.keepInLog();
    }
    this.report(problem);
    await sleep(this.context.clock, RESTART_DELAY_MS * this.restarts.length);
    if (this.isFinished) return;
    const abandoned = new Promise<void>((resolve) => (this.abandonRestart = resolve));
    await this.start(abandoned).catch((error: unknown) => this.restart(`could not be started (${messageOf(error)})`));
  }
}
