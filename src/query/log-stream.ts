/**
 * Prints logs as they grow. A daemon can fill a log file faster than its lines can be shown, so what is new is taken
 * into memory at once, ahead of the next rotation, and shown a slice at a time.
 */
import type { LogFollower, LogPiece } from '../store/log-follower';
import { parseLog, type LogLine } from '../store/logs';
import type { Cancel, Clock } from '../system/clock';
import { STDOUT } from '../system/descriptors';
import { watchFolders } from '../system/folder-watch';
import { Outlet } from '../system/outlet';

const MOST_WAITING_BYTES = 16 * 1024 * 1024;
const SLICE_BYTES = 16 * 1024;
const NEWLINE = 10;

export class LogStream {
  /** Resolves when nobody reads any more, as after `| head`. */
  readonly unread: Promise<void>;
  private readonly outlet = new Outlet(STDOUT);
  private readonly waiting: LogPiece[] = [];
  private readonly skipped = new Set<string>();
  private readonly stopWatching: Cancel;
  private waitingBytes = 0;
  private isPrinting = false;
  private readerLeft = (): void => {};

  constructor(
    private readonly follower: LogFollower,
    private readonly clock: Clock,
    private readonly format: (lines: LogLine[]) => string[],
  ) {
    this.unread = new Promise((resolve) => (this.readerLeft = resolve));
    const changed = (file?: string): void => {
      this.takeIn(file?.replace(/\.log(\.1)?$/, ''));
      if (!this.isPrinting) void this.print();
    };
    this.stopWatching = watchFolders(clock, follower.root.logFolders, changed);
    changed();
  }

  /** Hands all that is still to be shown to `write`. */
  close(write: (data: string | Buffer) => void): void {
    this.stopWatching();
    write(this.outlet.close());
    this.takeIn();
    while (this.waiting.length > 0) write(this.nextSlice());
  }

  private takeIn(service?: string): void {
    for (const piece of this.follower.collect(service)) {
      const hasRoom = this.waitingBytes < MOST_WAITING_BYTES;
      // Of a flood that finds no room, only the first piece leaves a mark.
      if (!hasRoom && this.skipped.has(piece.service)) continue;
      if (hasRoom) this.skipped.delete(piece.service);
      else this.skipped.add(piece.service);
      this.waiting.push(hasRoom ? piece : { ...piece, bytes: Buffer.alloc(0), followsGap: true });
      if (hasRoom) this.waitingBytes += piece.bytes.length;
    }
  }

  private async print(): Promise<void> {
    this.isPrinting = true;
    while (this.waiting.length > 0) {
      if (!(await this.outlet.send(this.nextSlice()))) this.readerLeft();
      await new Promise((resolve) => setImmediate(resolve));
    }
    this.isPrinting = false;
  }

  private nextSlice(): string {
    const { service, bytes, followsGap } = this.waiting.shift() as LogPiece;
    const end = bytes.indexOf(NEWLINE, SLICE_BYTES) + 1 || bytes.length;
    if (end < bytes.length) this.waiting.unshift({ service, bytes: bytes.subarray(end) });
    this.waitingBytes -= end;
    const lines = parseLog(service, bytes.toString('utf8', 0, end));
    const text = `some lines of ${service} are left out: they came faster than they could be shown`;
    if (followsGap) lines.unshift({ time: this.clock.wall(), service: 'unitrc', stream: 'stderr', text });
    return this.format(lines)
      .map((line) => `${line}\n`)
      .join('');
  }
}
