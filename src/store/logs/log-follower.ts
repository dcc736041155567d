import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import { isExpected } from '../../model/errors';
import { exists, ifPermitted } from '../../system/files';
import type { Root } from '../../roots/root';
import { Logs, parseLog, type LogLine } from './logs';

/** Whole lines of one service's log. */
export interface LogPiece {
  service: string;
  bytes: Buffer;
  /** What came before them was rotated away, or removed, unread. */
  followsGap?: boolean;
}

const NEWLINE = 10;

function withLog<T>(path: string, use: (fd: number, identity: string, size: number) => T): T | undefined {
  const fd = exists(path) ? ifPermitted(path, () => openSync(path, 'r')) : undefined;
  if (fd === undefined) return undefined;
  try {
    const { ino, birthtimeNs, size } = fstatSync(fd, { bigint: true });
    return use(fd, `${ino} ${birthtimeNs}`, Number(size));
  } finally {
    closeSync(fd);
  }
}

/** Reads logs as they grow, through rotations. It holds no file open. */
export class LogFollower {
  private readonly logs: Logs;
  /** An inode alone will not do as `identity`: a new log may get that of the one which its rotation replaced. */
  private readonly positions = new Map<string, { identity: string; offset: number }>();

  /** With no `services`, every one that has or gets a log. */
  constructor(
    readonly root: Root,
    private readonly services?: string[],
  ) {
    this.logs = new Logs(root);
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
    const attempt = <T>(read: () => T[]): T[] => {
      try {
        return read();
      } catch (error) {
        if (!unreadable || !isExpected(error)) throw error;
        unreadable(error);
        return [];
      }
    };
    const services = only === undefined ? (this.services ?? attempt(() => this.logs.names())) : [only];
    return services
      .filter((service) => this.services?.includes(service) ?? true)
      .flatMap((service) =>
        this.logs.filesOf(service).flatMap((file) => attempt(() => this.collectFrom(service, file))),
      )
      .filter(({ bytes }) => bytes.length > 0);
  }

  private collectFrom(service: string, file: string): LogPiece[] {
    const take = (fd: number, identity: string, size: number, mayFollowGap = false): LogPiece => {
      const known = this.positions.get(file);
      const offset = known?.identity === identity && known.offset <= size ? known.offset : 0;
      const bytes = Buffer.allocUnsafe(size - offset);
      const end = bytes.subarray(0, readSync(fd, bytes, 0, bytes.length, offset)).lastIndexOf(NEWLINE) + 1;
      this.positions.set(file, { identity, offset: offset + end });
      const followsGap = mayFollowGap && known !== undefined && known.identity !== identity;
      return { service, bytes: bytes.subarray(0, end), followsGap };
    };
    const older = (unless?: string): LogPiece[] =>
      withLog(`${file}.1`, (fd, identity, size) => (identity === unless ? [] : [take(fd, identity, size, true)])) ?? [];
    // The present file is held first, so that a rotation meanwhile cannot put the two out of order.
    const both = withLog(file, (fd, identity, size) => [
      ...(identity === this.positions.get(file)?.identity ? [] : older(identity)),
      take(fd, identity, size),
    ]);
    return both ?? older();
  }
}
