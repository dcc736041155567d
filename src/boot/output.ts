/** The output of a container or of `unitrc up`: the daemons' logs and our own messages, as text or as JSON records. */
import { chmodSync } from 'node:fs';
import type { Workspace } from '../catalog/workspace';
import type { Channel } from '../model/launch';
import { LIMITS } from '../model/limits';
import { LogStream } from '../query/log-stream';
import { LogFormatter, OWN_NAME, formatRecord, ownRecords } from '../report/log-lines';
import type { Terminal } from '../report/terminal';
import { LogFollower } from '../store/logs/log-follower';
import { LineSplitter, decodeLine, type LogLine } from '../store/logs/logs';
import { openPipe } from '../store/supervision-files';
import { bytesOf, textOf } from '../system/bytes';
import { pollUntil } from '../system/clock';
import { STDERR, STDOUT, readSome } from '../system/descriptors';
import { bestEffort, makeFolder } from '../system/files';
import { native } from '../system/native';
import { Outlet, impatientWriter } from '../system/outlet';
import { watch, type Watch } from '../system/poller';
import { handOver, takeOver } from './output-handover';

/** As much as a pipe can hold, so that draining one ends though its writer goes on. */
const MOST_READS = 16;

interface Pipe {
  name: string;
  splitter: LineSplitter;
  /** Shows the whole lines that it holds. With `toEnd`, an unfinished one too. */
  drain(toEnd?: boolean): void;
}

export class Output {
  readonly isJson: boolean;
  private readonly fd: number;
  private readonly stream: LogStream;
  private readonly write = impatientWriter();
  /** By path. */
  private readonly pipes = new Map<string, Pipe>();
  /** How many pieces of a command's output the reader has yet to take. No log has those lines. */
  private unshown = 0;
  private isClosed = false;

  /** It shows what is logged from now on. With `sparesStdout`, text goes to the standard error. */
  constructor(
    private readonly workspace: Workspace,
    terminal: Terminal,
    sparesStdout = false,
  ) {
    const { root, clock, files, config } = workspace;
    this.isJson = config.logsAsJson;
    this.fd = sparesStdout && !this.isJson ? STDERR : STDOUT;
    terminal.stopWaitingForRoom(this.fd);
    const formatter = new LogFormatter(terminal.paint(), false, files.longestName());
    // In text mode, `openrc` itself shows what starts and stops print, so only the daemons' lines are shown here.
    const asText = (lines: LogLine[]): string[] =>
      formatter.format(lines.filter(({ stream }) => stream === 'stdout' || stream === 'stderr'));

    const follower = new LogFollower(root);
    for (const folder of root.logFolders) bestEffort(() => makeFolder(folder, 0o700));
    follower.skipToEnd(() => {});
    const asRecords = (lines: LogLine[]): string[] => lines.map(formatRecord);
    this.stream = new LogStream(follower, clock, this.isJson ? asRecords : asText, new Outlet(this.fd));
    if (this.isJson) terminal.divert((fd, data) => this.print(ownRecords(clock.wall(), fd, data.toString())));
    if (this.isJson) this.resume();
    // A child of an earlier init process may be writing to them still.
    this.channelsFor(OWN_NAME);
    const { rc_log_format: format } = config.values;
    if (format && !/^(json|text)$/i.test(format)) terminal.warn(`rc_log_format: \`${format}' is neither text nor json`);
  }

  /** Calls `print` once what has been logged so far, by one service or by all, is shown. */
  afterLogs(print: () => void, service?: string): void {
    if (service === undefined) for (const pipe of this.pipes.values()) pipe.drain(pipe.name === OWN_NAME);
    this.stream.afterLogs(print, service);
  }

  /**
   * The standard output and error for a child. With JSON they lead here, since only a single writer keeps long records
   * whole. They are named pipes, which the child can go on writing to while this process is replaced.
   */
  channelsFor(name: string): Record<number, Channel> {
    if (!this.isJson) return {};
    const channel = (stream: 'stdout' | 'stderr'): Channel => {
      const path = `${this.workspace.root.secret}/${name}.${stream}`;
      if (!this.pipes.has(path)) this.pipes.set(path, this.forward(path, name, stream));
      return { kind: 'ours', path };
    };
    return { [STDOUT]: channel('stdout'), [STDERR]: channel('stderr') };
  }

  /** For one of our own programs. */
  get ownChannels(): Record<number, Channel> {
    return { 0: { kind: 'null' }, [STDOUT]: { kind: 'descriptor', fd: this.fd }, ...this.channelsFor(OWN_NAME) };
  }

  /** Waits for a reader that has paused to take the command's lines, unless `isOutOfTime`. */
  async showCommandsLines(isOutOfTime: () => boolean): Promise<void> {
    for (const pipe of this.pipes.values()) pipe.drain(true);
    await pollUntil(this.workspace.clock, Infinity, () => this.unshown === 0 || isOutOfTime());
  }

  close(): void {
    for (const pipe of this.pipes.values()) pipe.drain(true);
    this.stream.close((data) => this.write(this.fd, data));
    this.isClosed = true;
  }

  /** In place of `close`, for a process that is to be replaced. The next one shows what a slow reader has not taken. */
  closeForSuccessor(): void {
    if (!this.isJson) return this.close();
    const pipes = [...this.pipes];
    for (const [, pipe] of pipes) pipe.drain();
    const pieces: Buffer[] = [];
    this.stream.close((data) => pieces.push(bytesOf(data)));
    this.isClosed = true;
    const unshown = textOf(Buffer.concat(pieces));
    const unfinished = Object.fromEntries(pipes.map(([path, { splitter }]) => [path, splitter.flush().join('')]));
    const names = pipes.map(([, { name }]) => name);
    if (!handOver(this.workspace.root, { unshown, names, unfinished })) this.write(this.fd, unshown);
  }

  private resume(): void {
    takeOver(this.workspace.root, ({ unshown, names, unfinished }) => {
      this.print(unshown, true);
      for (const name of names) this.channelsFor(name);
      for (const [path, text] of Object.entries(unfinished))
        this.pipes.get(path)?.splitter.push(Buffer.from(text, 'latin1'));
    });
  }

  private print(text: string, isCommands = false): void {
    if (this.isClosed) return this.write(STDOUT, text);
    if (!text) return;
    if (isCommands) this.unshown++;
    this.stream.insert(text, isCommands ? () => this.unshown-- : undefined);
  }

  private forward(path: string, service: string, stream: 'stdout' | 'stderr'): Pipe {
    // A process of any user may open /dev/stdout anew. The folder keeps everyone else out.
    if (native.makeFifo(path, 0o600) === 0) chmodSync(path, 0o666);
    const fd = openPipe(path, true);
    const splitter = new LineSplitter(LIMITS.jsonLineBytes);
    const print = (lines: string[]): void => {
      const time = this.workspace.clock.wall();
      const record = (text: string): string =>
        service === OWN_NAME
          ? ownRecords(time, stream === 'stdout' ? STDOUT : STDERR, `${text}\n`)
          : `${formatRecord({ time, service, stream, text })}\n`;
      this.print(lines.map(decodeLine).map(record).join(''), service !== OWN_NAME);
    };
    const readOnce = (): boolean => {
      const bytes = readSome(fd);
      if (typeof bytes !== 'string') print(splitter.push(bytes));
      return typeof bytes !== 'string';
    };
    // No log has these lines, so a slow reader holds their writer back, and none is dropped.
    const readWhenReady = (): void => {
      const watching: Watch = watch(fd, () => {
        watching.stop();
        readOnce();
        void this.stream.hasRoom().then(readWhenReady);
      });
    };
    readWhenReady();
    const drain = (toEnd = false): void => {
      for (let reads = 0; reads < MOST_READS && readOnce(); reads++);
      if (toEnd) print(splitter.flush());
    };
    return { name: service, splitter, drain };
  }
}
