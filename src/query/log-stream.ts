/**
 * Prints logs as they grow. A daemon can fill a log file faster than its lines can be shown, so what is new is taken
 * into memory at once, ahead of the next rotation, and shown a slice at a time. When too much is waiting, the service
 * with the most loses its oldest lines, so a flood costs the others none.
 */
import { OWN_NAME } from '../report/log-lines';
import type { LogFollower, LogPiece } from '../store/logs/log-follower';
import { parseLog, type LogLine } from '../store/logs/logs';
import { RETRY_MS, type Cancel, type Clock } from '../system/clock';
import { STDOUT } from '../system/descriptors';
import { watchFolders } from '../system/folder-watch';
import { Outlet } from '../system/outlet';

const MOST_WAITING_BYTES = 16 * 1024 * 1024;
/** Of a service's backlog, at a time. */
const DROPPED_PART = 1 / 16;
const SLICE_BYTES = 16 * 1024;
/** How many bytes a queued callback counts for, against MOST_WAITING_BYTES. */
const CALL_BYTES = 512;
const NEWLINE = 10;

export class LogStream {
  /** Resolves when nobody reads any more, as after `| head`. */
  readonly unread: Promise<void>;
  /** Logs, text that is ready to be written, and calls that are to be made in their turn. */
  private readonly waiting: (LogPiece | string | (() => void))[] = [];
  /** By service, the bytes of its logs that are waiting. */
  private readonly backlogs = new Map<string, number>();
  private readonly stopWatching: Cancel;
  private logBytes = 0;
  /** Of the text and the calls, which are never dropped. */
  private waitingBytes = 0;
  private printing?: Promise<void>;
  private cancelRetry?: Cancel;
  private readerLeft = (): void => {};

  constructor(
    private readonly follower: LogFollower,
    private readonly clock: Clock,
    private readonly format: (lines: LogLine[]) => string[],
    private readonly outlet = new Outlet(STDOUT),
  ) {
    this.unread = new Promise((resolve) => (this.readerLeft = resolve));
    const changed = (file?: string): void => {
      this.takeIn(file?.replace(/\.log(\.1)?$/, ''));
      this.print();
    };
    this.stopWatching = watchFolders(clock, follower.root.logFolders, changed);
    changed();
  }

  /** Adds whole lines that no log has. `shown` is called once they are written, or their reader has gone. */
  insert(text: string, shown?: () => void): void {
    this.waiting.push(text, ...(shown ? [shown] : []));
    this.waitingBytes += text.length + (shown ? CALL_BYTES : 0);
    this.print();
  }

  /** Calls `action` once what has been logged so far, by one service or by all, is shown. */
  afterLogs(action: () => void, service?: string): void {
    this.takeIn(service);
    if (this.waitingBytes > 2 * MOST_WAITING_BYTES) return;
    this.waiting.push(action);
    this.waitingBytes += CALL_BYTES;
    this.print();
  }

  /** For a caller of `insert` that can wait for a slow reader. */
  async hasRoom(): Promise<void> {
    while (this.waitingBytes > MOST_WAITING_BYTES / 2) await this.printing;
  }

  /** Hands all that is still to be shown to `write`. */
  close(write: (data: string | Buffer) => void): void {
    this.stopWatching();
    write(this.outlet.close());
    this.takeIn();
    this.cancelRetry?.();
    while (this.waiting.length > 0) write(this.nextSlice());
  }

  private takeIn(service?: string): void {
    for (const piece of this.follower.collect(service, () => this.lookAgain())) {
      this.waiting.push(piece);
      this.count(piece.service, piece.bytes.length);
    }
    while (this.logBytes > MOST_WAITING_BYTES) this.dropSome();
  }

  private count(service: string, bytes: number): void {
    this.backlogs.set(service, (this.backlogs.get(service) ?? 0) + bytes);
    this.logBytes += bytes;
  }

  /** Drops some of the oldest lines of the service that has the most waiting. Its next piece tells of the gap. */
  private dropSome(): void {
    const [service, backlog] = [...this.backlogs].reduce((most, each) => (each[1] > most[1] ? each : most));
    const isItsPiece = (each: unknown): each is LogPiece =>
      typeof each === 'object' && (each as LogPiece).service === service;
    const at = this.waiting.findIndex(isItsPiece);
    const { bytes } = this.waiting[at] as LogPiece;
    const end = bytes.indexOf(NEWLINE, Math.floor(backlog * DROPPED_PART)) + 1 || bytes.length;
    this.count(service, -end);
    this.waiting[at] = { service, bytes: bytes.subarray(end), followsGap: true };
    const next = end === bytes.length && this.waiting.find((each, index) => index > at && isItsPiece(each));
    if (!isItsPiece(next)) return;
    next.followsGap = true;
    this.waiting.splice(at, 1);
  }

  private lookAgain(): void {
    this.cancelRetry ??= this.clock.after(RETRY_MS, () => {
      this.cancelRetry = undefined;
      this.takeIn();
      this.print();
    });
  }

  private print(): void {
    if (this.printing || this.waiting.length === 0) return;
    this.printing = Promise.resolve().then(async () => {
      if (this.waiting.length > 0 && !(await this.outlet.send(this.nextSlice()))) this.readerLeft();
      await new Promise((resolve) => setImmediate(resolve));
      this.printing = undefined;
      this.print();
    });
  }

  private nextSlice(): string {
    const next = this.waiting.shift() ?? '';
    if (typeof next === 'object') return this.sliceOf(next);
    this.waitingBytes -= typeof next === 'string' ? next.length : CALL_BYTES;
    if (typeof next === 'string') return next;
    next();
    return '';
  }

  private sliceOf({ service, bytes, followsGap }: LogPiece): string {
    const end = bytes.indexOf(NEWLINE, SLICE_BYTES) + 1 || bytes.length;
    if (end < bytes.length) this.waiting.unshift({ service, bytes: bytes.subarray(end) });
    this.count(service, -end);
    const lines = parseLog(service, bytes.toString('utf8', 0, end));
    const text = `some lines of ${service} are left out: they came faster than they could be shown`;
    if (followsGap) lines.unshift({ time: this.clock.wall(), service: OWN_NAME, stream: 'stderr', text });
    return this.format(lines)
      .map((line) => `${line}\n`)
      .join('');
  }
}
