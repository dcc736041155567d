/** What services print: a file a service, of lines `TIME STREAM TEXT`, with one older file behind it. */
import { constants, fstatSync, ftruncateSync } from 'node:fs';
import { Config } from '../../roots/config';
import { UserError, isExpected, messageOf } from '../../model/errors';
import { LIMITS } from '../../model/limits';
import { cutLine, unfinishedBytes } from '../../system/bytes';
import { closing } from '../../system/descriptors';
import { bestEffort, listFolder, makeFolder } from '../../system/files';
import { native } from '../../system/native';
import type { Root } from '../../roots/root';
import { JsonFolder } from '../json-folder';
import { lastingFolder, moveEarlyLogs } from './early-logs';
import { withLogFile, type LogFile } from './log-file';
import { LogRoom } from './log-room';

/** `start` and `stop` are what those actions printed. */
export const STREAMS = ['stdout', 'stderr', 'start', 'stop'] as const;
export type Stream = (typeof STREAMS)[number];

export interface LogLine {
  time: number;
  service: string;
  stream: Stream;
  text: string;
}

export const LOG_FILE_BYTES = 16 * 1024 * 1024;
const SUFFIX = '.log';
/** A write ends with the line that reaches this. That bounds the memory, and how far a file grows before it is rotated. */
const BYTES_A_WRITE = 128 * 1024;
/** The same for a small file. */
const WRITES_A_FILE = 32;
const NEWLINE = 10;
const { O_APPEND, O_CREAT, O_NOFOLLOW, O_NONBLOCK, O_RDWR } = constants;

/** Cuts a stream of bytes into lines of bounded length. */
export class LineSplitter {
  private partial = '';

  constructor(private readonly longest: number = LIMITS.logLineBytes) {}

  /** The lines are in Latin-1, which keeps every byte as it is and a character cut in two whole. */
  push(bytes: Buffer): string[] {
    const lines = (this.partial + bytes.toString('latin1')).split('\n');
    const { longest } = this;
    const cut = lines.some((line) => line.length > longest) ? lines.flatMap((line) => cutLine(line, longest)) : lines;
    this.partial = cut.pop() ?? '';
    return cut;
  }

  /** The last line, if it had no end. With `moreMayCome`, half of a character waits for its other half. */
  flush(moreMayCome = false): string[] {
    const end = this.partial.length - (moreMayCome ? unfinishedBytes(this.partial) : 0);
    const line = this.partial.slice(0, end);
    this.partial = this.partial.slice(end);
    return line ? [line] : [];
  }
}

/** A line of LineSplitter's as text. */
export function decodeLine(line: string): string {
  return Buffer.from(line, 'latin1').toString();
}

const LINE_HEAD = RegExp(`^(\\d{4}-\\S+Z) (${STREAMS.join('|')}) `);

export function parseLog(service: string, text: string): LogLine[] {
  const lines: LogLine[] = [];
  for (const line of text.split('\n')) {
    const head = LINE_HEAD.exec(line);
    if (!head) continue;
    const rest = line.slice(head[0].length, line.endsWith('\r') ? -1 : undefined);
    const time = Date.parse(head[1] as string);
    if (!Number.isNaN(time)) lines.push({ time, service, stream: head[2] as Stream, text: rest });
  }
  return lines;
}

/** Returns how many of the bytes are in the file, and its size. Of a line that there was no room for, nothing stays. */
function appendWholeLines(fd: number, bytes: Buffer): { kept: number; size: number } {
  // An empty file has no last byte to seek to.
  const before = Math.max(0, native.seekFromEnd(fd, -1) + 1);
  const last = Buffer.of(NEWLINE);
  if (before > 0) native.read(fd, last);
  // A writer that was killed, or a loss of power, has left half a line.
  if (last[0] !== NEWLINE && native.write(fd, Buffer.of(NEWLINE)) < 1) return { kept: 0, size: before };
  const written = Math.max(0, native.write(fd, bytes));
  const kept = written === bytes.length ? written : bytes.subarray(0, written).lastIndexOf(NEWLINE) + 1;
  if (kept < written) bestEffort(() => ftruncateSync(fd, fstatSync(fd).size - (written - kept)));
  return { kept, size: before + kept };
}

/** The text of one write to a file of that limit, and the index of the line after it. */
function nextWrite(prefix: string, lines: string[], from: number, limit: number): { text: string; end: number } {
  const enough = Math.min(BYTES_A_WRITE, limit / WRITES_A_FILE);
  let [text, end] = ['', from];
  do text += `${prefix}${lines[end++]}\n`;
  while (end < lines.length && text.length < enough);
  return { text, end };
}

/** A service's own settings, which hold for every process that writes its log. */
interface Settings {
  /** The size of its files. */
  bytes?: number;
  file?: LogFile;
}

export class Logs {
  /** The services whose `log file` has failed, and whose log says so. */
  private readonly failingFiles = new Set<string>();
  private config?: Config;
  private readonly rooms: LogRoom[];
  private readonly settings: JsonFolder<Settings>;

  constructor(private readonly root: Root) {
    this.rooms = root.logFolders.map((folder) => new LogRoom(folder));
    this.settings = new JsonFolder(`${root.secret}/log-settings`);
  }

  /** A setting that is given as undefined goes back to its default. Throws for a `file` that cannot be written to. */
  configure(service: string, changes: Settings): void {
    if (changes.file) withLogFile(changes.file, Infinity, () => {});
    const before = this.settings.load(service);
    const { bytes, file } = { ...before, ...changes };
    if (bytes !== undefined || file) this.settings.save(service, { bytes, file });
    else if (before) this.settings.remove(service);
  }

  private get keepsLongLines(): boolean {
    // No output is lost over this: until rc.conf can be read, long lines are cut.
    this.config ??= bestEffort(() => new Config(this.root));
    return this.config?.logsAsJson ?? false;
  }

  /** Cuts output into the lines that `append` takes. */
  splitter(): LineSplitter {
    return new LineSplitter(this.keepsLongLines ? LIMITS.jsonLineBytes : LIMITS.logLineBytes);
  }

  /**
   * Takes LineSplitter's lines, and drops them if no folder has room. The file is not held open, or the file system
   * could not be made read-only at shutdown.
   */
  append(service: string, stream: Stream, time: number, lines: string[]): void {
    if (lines.length === 0) return;
    // The lines that waited for the disk come first.
    moveEarlyLogs(this.root, service + SUFFIX);
    const stamp = new Date(time).toISOString();
    const { bytes: limit = LOG_FILE_BYTES, file } = bestEffort(() => this.settings.load(service)) ?? {};
    this.keep(service, `${stamp} ${stream} `, lines, limit, time);
    if (!file) return;
    try {
      // Several services or copies may share it.
      for (let at = 0; at < lines.length;) {
        const { text, end } = nextWrite(`${stamp} ${service} ${stream} `, lines, at, limit);
        withLogFile(file, limit, (fd) => {
          if (appendWholeLines(fd, Buffer.from(text, 'latin1')).kept < text.length)
            throw new UserError(`${file.path}: it takes no more, as when its file system is full`);
        });
        at = end;
      }
      this.failingFiles.delete(service);
    } catch (error) {
      if (!isExpected(error)) throw error;
      const complaint = Buffer.from(`unitrc: its log file is missing lines: ${messageOf(error)}`).toString('latin1');
      if (!this.failingFiles.has(service)) this.keep(service, `${stamp} stderr `, [complaint], limit, time);
      this.failingFiles.add(service);
    }
  }

  private keep(service: string, prefix: string, lines: string[], wanted: number, time: number): void {
    let at = 0;
    for (const room of this.rooms) {
      const path = `${room.folder}/${service}${SUFFIX}`;
      while (at < lines.length) {
        const limit = Math.min(wanted, room.fileLimit(time));
        const fd = this.open(room.folder, path);
        if (fd < 0) break;
        const { text, end } = nextWrite(prefix, lines, at, limit);
        const write = (): ReturnType<typeof appendWholeLines> => appendWholeLines(fd, Buffer.from(text, 'latin1'));
        const { kept, size } = bestEffort(() => closing(fd, write)) ?? { kept: 0, size: 0 };
        room.wrote(kept);
        if (size >= limit) native.rename(path, `${path}.1`);
        // The next folder gets the lines that this one had no room for.
        at = kept === text.length ? end : at + text.slice(0, kept).split('\n').length - 1;
        if (kept < text.length) break;
      }
    }
  }

  /** The services that have a log. */
  names(): string[] {
    const files = this.root.logFolders.flatMap(listFolder).map((file) => file.replace(/\.1$/, ''));
    return [
      ...new Set(files.filter((file) => file.endsWith(SUFFIX)).map((file) => file.slice(0, -SUFFIX.length))),
    ].sort();
  }

  /** The files that are being written, one a folder. Each has its older part in `FILE.1`. */
  filesOf(service: string): string[] {
    return this.root.logFolders.map((folder) => `${folder}/${service}${SUFFIX}`);
  }

  /** Minus errno when it fails. */
  private open(folder: string, path: string): number {
    const open = (): number => native.openAt(-1, path, O_RDWR | O_APPEND | O_CREAT | O_NOFOLLOW | O_NONBLOCK, 0o600);
    const fd = open();
    if (fd !== -native.ENOENT) return fd;
    bestEffort(() => (folder === this.root.logFolders[0] ? lastingFolder(this.root) : makeFolder(folder, 0o700)));
    return open();
  }
}
