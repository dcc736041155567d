/** What services print: a file a service, of lines `TIME STREAM TEXT`, with one older file behind it. */
import { constants } from 'node:fs';
import { Config } from '../../roots/config';
import { LIMITS } from '../../model/limits';
import { bestEffort, exists, listFolder, makeFolder } from '../../system/files';
import { native } from '../../system/native';
import type { Root } from '../../roots/root';
import { moveEarlyLogs } from './early-logs';

/** `start` and `stop` are what those actions printed. */
export const STREAMS = ['stdout', 'stderr', 'start', 'stop'] as const;
export type Stream = (typeof STREAMS)[number];

export interface LogLine {
  time: number;
  service: string;
  stream: Stream;
  text: string;
}

export const LOG_FILE_BYTES = 1024 * 1024;
/** With rc_log_format=json a single line may fill a usual file, which would be rotated away before it is shown. */
const JSON_LOG_FILE_BYTES = 8 * LIMITS.jsonLineBytes;
const SUFFIX = '.log';
/** A write ends with the line that reaches this. That bounds the memory, and how far a file grows before it is rotated. */
const BYTES_A_WRITE = 128 * 1024;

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

  /** The last line, if it had no end. */
  flush(): string[] {
    const rest = this.partial ? [this.partial] : [];
    this.partial = '';
    return rest;
  }
}

export function cutLine(line: string, longest: number): string[] {
  const count = Math.max(1, Math.ceil(line.length / longest));
  return Array.from({ length: count }, (_, index) => line.slice(index * longest, (index + 1) * longest));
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

export class Logs {
  private config?: Config;

  constructor(private readonly root: Root) {}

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
    const prefix = `${new Date(time).toISOString()} ${stream} `;
    for (let at = 0; at < lines.length;) {
      let text = '';
      while (at < lines.length && text.length < BYTES_A_WRITE) text += `${prefix}${lines[at++]}\n`;
      const bytes = Buffer.from(text, 'latin1');
      this.root.logFolders.some((folder) => this.appendTo(folder, service, bytes));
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

  private appendTo(folder: string, service: string, bytes: Buffer): boolean {
    const path = `${folder}/${service}${SUFFIX}`;
    const write = (): number => native.writeFile(path, bytes, constants.O_APPEND, 0o600);
    let size = write();
    // With /var not mounted yet, or any more, logs made there would lie hidden under its mount point.
    const mayMake = (): boolean => !folder.startsWith('/var/log/') || exists('/var/log');
    if (size === -native.ENOENT && bestEffort(mayMake)) {
      bestEffort(() => makeFolder(folder, 0o700));
      size = write();
    }
    if (size >= LOG_FILE_BYTES && (size >= JSON_LOG_FILE_BYTES || !this.keepsLongLines))
      native.rename(path, `${path}.1`);
    return size >= 0;
  }
}
