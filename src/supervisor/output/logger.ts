/**
 * The logger of one stream of one process of a daemon. It reads a named pipe, so that it can be replaced, by this
 * supervisor or the next, while the daemon goes on writing.
 */
import { chmodSync, constants } from 'node:fs';
import type { Spawned } from '../../control/launcher';
import { messageOf } from '../../model/errors';
import type { Channel, ProcessId } from '../../model/launch';
import { endGroups } from '../../process/stopping';
import { persistently, sleep, within, type Clock } from '../../system/clock';
import { close } from '../../system/descriptors';
import { removeFile } from '../../system/files';
import { checked, native } from '../../system/native';
import { describeEnding } from '../respawn/ending';

export interface LoggerControl {
  clock: Clock;
  /** Starts the logger, with this as its input. */
  spawn(input: Channel): Promise<Spawned>;
  /** `problem` completes "its logger ...". */
  report(problem: string): void;
  /** Has the pipe read into the service's log, until the returned function is called. */
  capture(): () => void;
}

const MOST_RESTARTS = 3;
const RESTART_PERIOD_MS = 10_000;
const RESTART_DELAY_MS = 100;
/** How long it may take over what is left in the pipe. */
const FLUSH_MS = 5000;

export class Logger {
  /** Held, so that the logger's input ends only when we say. */
  private readonly writer: number;
  private process?: Spawned;
  private restarts: number[] = [];
  private restarting: Promise<void> = Promise.resolve();
  private endCapture?: () => void;
  private isFinished = false;

  constructor(
    private readonly control: LoggerControl,
    private readonly path: string,
  ) {
    this.writer = checked(native.openAt(-1, path, constants.O_RDWR, 0), `cannot open ${path}`);
  }

  static makePipe(path: string): void {
    removeFile(path);
    checked(native.makeFifo(path, 0o600), `cannot make ${path}`);
    // A daemon of any user may open /dev/stdout anew. The folder keeps everyone else out.
    chmodSync(path, 0o666);
  }

  async start(): Promise<void> {
    const fd = checked(native.openAt(-1, this.path, constants.O_RDONLY, 0), `cannot open ${this.path}`);
    this.watch(await this.control.spawn({ kind: 'descriptor', fd }).finally(() => close(fd)));
  }

  /** From an earlier supervisor. */
  resume(process: Spawned | undefined): void {
    if (process) this.watch(process);
    else this.restarting = this.restart('ended while it had no supervisor');
  }

  /** Call it when the daemon has ended. */
  async finish(): Promise<void> {
    const { clock } = this.control;
    this.isFinished = true;
    await this.restarting;
    const { process } = this;
    if (process) {
      close(this.writer);
      const exit = await within(clock, FLUSH_MS, process.ended);
      if (typeof exit === 'object' && exit.status !== 0) this.control.report(describeEnding({ kind: 'exited', exit }));
      await this.end(process.id);
    } else {
      // What no logger has read is not lost.
      (this.endCapture ?? this.control.capture())();
      close(this.writer);
    }
    removeFile(this.path);
  }

  private async end(id: ProcessId): Promise<void> {
    const { clock } = this.control;
    await persistently(clock, () => endGroups(clock, [id]));
  }

  private watch(process: Spawned): void {
    this.process = process;
    void process.ended.then((exit) => {
      if (this.isFinished) return;
      this.process = undefined;
      this.restarting = this.end(process.id).then(() => this.restart(describeEnding({ kind: 'exited', exit })));
    });
  }

  private async restart(problem: string): Promise<void> {
    const { control } = this;
    const now = control.clock.now();
    this.restarts = [...this.restarts.filter((time) => now - time < RESTART_PERIOD_MS), now];
    if (this.restarts.length > MOST_RESTARTS) {
      control.report(`${problem}; the output is kept in the service's log instead`);
      this.endCapture = control.capture();
      return;
    }
    control.report(problem);
    await sleep(control.clock, RESTART_DELAY_MS * this.restarts.length);
    if (!this.isFinished)
      await this.start().catch((error: unknown) => this.restart(`could not be started (${messageOf(error)})`));
  }
}
