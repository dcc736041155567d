import { fstatSync } from 'node:fs';
import { dirname } from 'node:path';
import { isExpected } from '../../model/errors';
import { entryNameOf } from '../../model/service';
import type { Root } from '../../roots/root';
import { NEWLINE, keptLog, readRange, withBothFiles, withLog, type KeptLog, type OpenLog } from './log-files';
import { CUT_MODE } from './log-room';
import { Logs, parseLog, type LogLine } from './logs';

/** Whole lines of one service's log. */
export interface LogPiece {
  service: string;
  bytes: Buffer;
  /** What came before them was rotated away, or removed, unread. */
  followsGap?: boolean;
}

/** Reads logs as they grow, through rotations. It holds no file open. */
export class LogFollower {
  private readonly logs: Logs;
  private readonly positions = new Map<string, { identity: string; offset: number }>();
  /** By service, the first and the last line seen of those that wait in the run folder. They come again once they are moved. */
  private readonly early = new Map<string, { first: Buffer; last: Buffer }>();

  /** With no `services`, every one that has or gets a log. `entries` adds whatever copies those have or get. */
  constructor(
    readonly root: Root,
    private readonly services?: string[],
    private readonly entries: string[] = [],
  ) {
    this.logs = new Logs(root);
  }

  /** Passes over all that is there now, and returns it for a `LogReader`. `unreadable` is as for `collect`. */
  skipToEnd(unreadable?: (error: unknown) => void): KeptLog[] {
    return this.ofEachFile(undefined, unreadable, (service, path) => {
      const log = keptLog(service, path);
      const newest = log.files.at(-1);
      if (newest && this.isEarly(path)) this.collectFrom(service, path);
      if (newest) this.positions.set(path, { identity: newest.identity, offset: newest.size });
      return newest ? [log] : [];
    });
  }

  /** What has come since the last call, which the first time is everything; the oldest first. */
  read(): LogLine[] {
    const lines = this.collect().flatMap(({ service, bytes }) => parseLog(service, bytes.toString()));
    // One file is in order even if the date has jumped.
    return this.positions.size > 1 ? lines.sort((a, b) => a.time - b.time) : lines;
  }

  /**
   * The same unparsed, which takes a hundredth of the time. With `only`, of that service alone. With `unreadable`, a log
   * that cannot be read is told to it and left for the next call, and the others are still taken.
   */
  collect(only?: string, unreadable?: (error: unknown) => void): LogPiece[] {
    const pieces = this.ofEachFile(only, unreadable, (service, file) => this.collectFrom(service, file));
    return pieces.filter(({ bytes }) => bytes.length > 0);
  }

  private ofEachFile<Result>(
    only: string | undefined,
    unreadable: ((error: unknown) => void) | undefined,
    look: (service: string, file: string) => Result[],
  ): Result[] {
    const attempt = <T>(read: () => T[]): T[] => {
      try {
        return read();
      } catch (error) {
        if (!unreadable || !isExpected(error)) throw error;
        unreadable(error);
        return [];
      }
    };
    const { services, entries } = this;
    const listed = (): string[] => (services && entries.length === 0 ? services : attempt(() => this.logs.names()));
    return (only === undefined ? listed() : [only])
      .filter((service) => !services || services.includes(service) || entries.includes(entryNameOf(service)))
      .flatMap((service) => this.logs.filesOf(service).flatMap((file) => attempt(() => look(service, file))));
  }

  private isEarly(file: string): boolean {
    return dirname(file) === this.root.logFolders[1];
  }

  /** Some whole lines of a file, less those that were seen before they were moved to it. */
  private unseen(service: string, file: string, lines: Buffer): Buffer {
    const seen = this.early.get(service);
    if (this.isEarly(file) && lines.length > 0) {
      const first = seen?.first ?? Buffer.from(lines.subarray(0, lines.indexOf(NEWLINE) + 1));
      this.early.set(service, { first, last: Buffer.from(lines.subarray(lines.lastIndexOf(NEWLINE, -2) + 1)) });
    }
    if (this.isEarly(file) || !seen) return lines;
    const [from, last] = [lines.indexOf(seen.first), lines.lastIndexOf(seen.last)];
    // The move has not begun, or is under way.
    if (last < 0) return from < 0 ? lines : lines.subarray(0, from);
    this.early.delete(service);
    return Buffer.concat([lines.subarray(0, Math.max(from, 0)), lines.subarray(last + seen.last.length)]);
  }

  private collectFrom(service: string, file: string): LogPiece[] {
    const take = ({ fd, identity, size }: OpenLog, mayFollowGap = false): LogPiece => {
      const known = this.positions.get(file);
      const offset = known?.identity === identity && known.offset <= size ? known.offset : 0;
      const bytes = readRange(fd, offset, size);
      const end = bytes.lastIndexOf(NEWLINE) + 1;
      this.positions.set(file, { identity, offset: offset + end });
      const followsGap = mayFollowGap && known !== undefined && known.identity !== identity;
      return { service, bytes: this.unseen(service, file, bytes.subarray(0, end)), followsGap };
    };
    const takeOlder = (older: OpenLog): LogPiece => {
      const isSeen = this.positions.has(file) && (fstatSync(older.fd).mode & 0o777) === CUT_MODE;
      if (isSeen) this.positions.set(file, { identity: older.identity, offset: older.size });
      return take(older, true);
    };
    const known = this.positions.get(file)?.identity;
    // Mostly the present file has only grown.
    const grown = known && withLog(file, (present) => (present?.identity === known ? [take(present)] : undefined));
    return (
      grown ||
      withBothFiles(file, (older, present) => [
        ...(older ? [takeOlder(older)] : []),
        ...(present ? [take(present)] : []),
      ])
    );
  }
}
