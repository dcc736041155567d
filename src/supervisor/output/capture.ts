import { isExpected, isPassing } from '../../model/errors';
import { LIMITS } from '../../model/limits';
import type { LineSplitter, Logs } from '../../store/logs/logs';
import { openPipe, type PipeName, type SupervisionFiles } from '../../store/supervision-files';
import { cutLine } from '../../system/bytes';
import { RETRY_MS, pollUntil, type Cancel, type Clock } from '../../system/clock';
import { Reader, close } from '../../system/descriptors';
import { bestEffort, removeFile } from '../../system/files';
import { mayKeepDescriptor, openFilesAllowed } from '../../system/limits';
import { Syslog, syslogPriority } from '../../system/syslog';

const PRIORITIES = { stdout: syslogPriority('daemon.info'), stderr: syslogPriority('daemon.err') };
const NEWLINE = 10;
const UNFINISHED_LINE_MS = 1000;

interface Captured {
  name: PipeName;
  reader: Reader;
  /** Made when the first bytes come: most daemons never print. */
  splitter?: LineSplitter;
  cancelFlush?: Cancel;
  isPaused?: boolean;
}

interface Listener {
  token: string;
  lines?: (lines: string[], stream: PipeName['stream']) => void;
  bytes?: (bytes: Buffer, stream: PipeName['stream']) => void;
  /** While it is, its pipes are not read: a slow reader holds its writer up, and fills no memory. */
  isBehind?: () => boolean;
}

export function describeShortage(): string {
  return `the supervisor has reached its limit of ${openFilesAllowed()} open files; raise it with prlimit or ulimit -Hn`;
}

/** Reads daemons' pipes into their logs, and into syslog where that is asked for. */
export class Capture {
  private readonly pipes = new Map<string, Captured>();
  private readonly postponed = new Set<string>();
  private readonly listeners = new Set<Listener>();
  private readonly syslog: Syslog;

  constructor(
    private readonly files: SupervisionFiles,
    private readonly logs: Logs,
    private readonly clock: Clock,
    private readonly pipeEnded: () => void,
  ) {
    this.syslog = new Syslog(clock);
  }

  get isIdle(): boolean {
    return this.pipes.size === 0;
  }

  open(path: string, name = this.files.describePipe(path)): void {
    if (!name || this.pipes.has(path)) return;
    let fd: number;
    try {
      fd = openPipe(path, name.lasting);
    } catch (error) {
      if (!isExpected(error)) throw error;
      if (isPassing(error)) this.clock.after(RETRY_MS, () => this.open(path, name));
      return;
    }
    if (!name.lasting && !mayKeepDescriptor(fd)) return this.postpone(path, name, fd);
    this.postponed.delete(path);
    const captured: Captured = {
      name,
      reader: new Reader(
        fd,
        (bytes) => this.received(captured, bytes),
        () => this.close(path),
      ),
    };
    this.pipes.set(path, captured);
    // If its writers have gone already, only a read finds that out.
    if (!name.lasting) captured.reader.drain();
  }

  /**
   * Those of a caller that was killed before it had handed them over. Unread, they would fill and block their daemons.
   * It is called after every command, so a listing that fails is made up for.
   */
  openUnannounced(): void {
    for (const path of bestEffort(() => this.files.pipePaths()) ?? [])
      if (!this.pipes.has(path) && !this.files.describePipe(path)?.lasting) this.open(path);
  }

  /** Takes what the pipes hold now. With `toTheEnd`, a line that has no newline yet is taken too. */
  drain(paths: Iterable<string> = [...this.pipes.keys()], toTheEnd = false): void {
    for (const path of paths) {
      const captured = this.pipes.get(path);
      captured?.reader.drain();
      if (captured?.splitter && toTheEnd) this.keep(captured.name, captured.splitter.flush());
    }
  }

  close(path: string): void {
    this.drain([path], true);
    this.pipes.get(path)?.cancelFlush?.();
    this.pipes.get(path)?.reader.close();
    this.pipes.delete(path);
    removeFile(path);
    this.pipeEnded();
  }

  /** From now on a lasting pipe is read only for as long as some process has it open. */
  letGo(path: string): void {
    const captured = this.pipes.get(path);
    if (!captured) return this.close(path);
    this.drain([path], true);
    captured.cancelFlush?.();
    captured.reader.close();
    this.pipes.delete(path);
    this.open(path, { ...captured.name, lasting: false });
  }

  /** Takes bytes as if they had come through that pipe. */
  feed(path: string, bytes: Buffer): void {
    const captured = this.pipes.get(path);
    if (captured) this.received(captured, bytes);
  }

  /** Hears the lines of the pipes that bear this token. */
  listen(token: string, lines: Listener['lines']): Cancel {
    return this.addListener({ token, lines });
  }

  /** Hears what those pipes carry, before it is cut into lines. */
  listenToBytes(token: string, bytes: Listener['bytes'], isBehind: Listener['isBehind']): Cancel {
    return this.addListener({ token, bytes, isBehind });
  }

  /** Remembers the last lines of the pipes that bear this token. In the log, those of another run may drown them. */
  lastLinesOf(token: string, count: number): { read(): string[]; close(): void } {
    let last: string[] = [];
    return { read: () => last, close: this.listen(token, (lines) => (last = [...last, ...lines].slice(-count))) };
  }

  async finish(): Promise<void> {
    this.drain(undefined, true);
    await this.syslog.close();
  }

  private addListener(listener: Listener): Cancel {
    this.listeners.add(listener);
    return () => this.listeners.delete(listener);
  }

  /** `openUnannounced` tries again, each time that a command has ended. */
  private postpone(path: string, name: PipeName, fd: number): void {
    close(fd);
    if (!this.postponed.has(path)) this.keep(name, [`unitrc: its ${name.stream} is not read: ${describeShortage()}`]);
    this.postponed.add(path);
  }

  private hasListenerBehind(token: string | undefined): boolean {
    return [...this.listeners].some((listener) => listener.token === token && listener.isBehind?.());
  }

  private async pause(captured: Captured): Promise<void> {
    if (captured.isPaused) return;
    captured.isPaused = true;
    captured.reader.pause();
    await pollUntil(this.clock, Infinity, () => !this.hasListenerBehind(captured.name.token));
    captured.isPaused = false;
    captured.reader.watch();
  }

  /** A line that stays unfinished, such as a prompt, is kept as it is after a while. */
  private received(captured: Captured, bytes: Buffer): void {
    const { token, stream } = captured.name;
    for (const listener of this.listeners) if (listener.token === token) listener.bytes?.(bytes, stream);
    if (this.hasListenerBehind(token)) void this.pause(captured);
    const splitter = (captured.splitter ??= this.logs.splitter());
    const lines = splitter.push(bytes);
    this.keep(captured.name, lines);
    if (lines.length === 0 && captured.cancelFlush) return;
    captured.cancelFlush?.();
    captured.cancelFlush = undefined;
    if (bytes.at(-1) === NEWLINE) return;
    const timer = this.clock.after(UNFINISHED_LINE_MS, () => {
      // Its end may be waiting in the pipe.
      if (!captured.isPaused) captured.reader.drain();
      if (captured.cancelFlush !== timer) return;
      captured.cancelFlush = undefined;
      this.keep(captured.name, splitter.flush(true));
    });
    captured.cancelFlush = timer;
  }

  private keep({ service, stream, syslog, token }: PipeName, lines: string[]): void {
    for (const listener of this.listeners) if (listener.token === token) listener.lines?.(lines, stream);
    this.logs.append(service, stream, this.clock.wall(), lines);
    if (!syslog || lines.length === 0) return;
    // A syslog daemon would drop the end of a longer line.
    this.syslog.send(
      PRIORITIES[stream],
      typeof syslog === 'string' ? syslog : service,
      lines.flatMap((line) => cutLine(line, LIMITS.logLineBytes)),
    );
  }
}
