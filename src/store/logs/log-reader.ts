/**
 * Answers a query on the logs, in a time and memory that depend on the answer and not on their size.
 *
 * Each log is read a piece at a time, from its start or its end, and the logs are merged by time. One log stays in the
 * order in which it was written, even where the date has jumped. For that reason the ends of a period are not found by
 * bisection: a stretch is passed over only when the lines at both its ends lie on the same side of the period.
 */
import { stripVTControlCharacters } from 'node:util';
import type { Root } from '../../roots/root';
import { lineStartAfter, lineStartBefore, readRange, withLogFile, type KeptLog, type LogFile } from './log-files';
import { LogFollower } from './log-follower';
import { parseLog, type LogLine } from './logs';

export interface LogFilter {
  /** Wall-clock milliseconds. Both ends belong to the period. */
  since?: number;
  until?: number;
  streams?: readonly string[];
  /** It is tried on the text without its colours, as that is shown. */
  pattern?: RegExp;
}

/** How much of all the logs together is in memory, and the bounds for one of them. */
const PIECES = { allBytes: 1024 * 1024, leastBytes: 2048, mostBytes: 64 * 1024 };
const STRETCH_BYTES = 256 * 1024;
/** A line that seems later than this was written after the date was set back. */
const LATEST_MS = 600_000;
const TIME_BYTES = '2026-01-31T14:30:00.000Z'.length;

/** A line to show, or only how far in time a log has been searched in vain. That lets the other logs take their turn. */
type Found = LogLine | { time: number };

export function matches({ time, stream, text }: LogLine, filter: LogFilter): boolean {
  const { since = -Infinity, until = Infinity, streams, pattern } = filter;
  if (time < since || time > until || (streams && !streams.includes(stream))) return false;
  return !pattern || pattern.test(text.includes('\x1b') ? stripVTControlCharacters(text) : text);
}

const isOfAction = ({ stream }: LogLine): boolean => stream === 'start' || stream === 'stop';

/** A start or a stop writes its lines when it ends, so they go back before what the daemon has printed since. */
function withLateLinesInPlace(lines: LogLine[]): LogLine[] {
  const ordered: LogLine[] = [];
  for (const line of lines) {
    const staysAhead = (other: LogLine): boolean =>
      isOfAction(other) || other.time <= line.time || other.time > line.time + LATEST_MS;
    if (isOfAction(line)) ordered.splice(ordered.findLastIndex(staysAhead) + 1, 0, line);
    else ordered.push(line);
  }
  return ordered;
}

/** NaN where no line of ours begins. */
function timeAt(fd: number, offset: number): number {
  return Date.parse(readRange(fd, offset, offset + TIME_BYTES).toString('latin1'));
}

/** Merges sequences by time, each in its own order. `sign` is 1 for the oldest first, and -1 for the newest. */
function* merged(sequences: Iterator<Found, void>[], sign: number): Generator<LogLine, void> {
  type Head = { found: Found; rank: number; rest: Iterator<Found, void> };
  /** The next is last. */
  const heads: Head[] = [];
  const advance = (rest: Head['rest'], rank: number): void => {
    const { value: found } = rest.next();
    if (!found) return;
    let [low, high] = [0, heads.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      const other = heads[middle] as Head;
      if (sign * (other.found.time - found.time || other.rank - rank) > 0) low = middle + 1;
      else high = middle;
    }
    heads.splice(low, 0, { found, rank, rest });
  };
  sequences.forEach(advance);
  for (let head = heads.pop(); head; head = heads.pop()) {
    if ('text' in head.found) yield head.found;
    advance(head.rest, head.rank);
  }
}

export class LogReader {
  /** The services of which a file was rotated away before the query came to it. */
  readonly overtaken = new Set<string>();
  private readonly pieceBytes: number;

  constructor(
    private readonly logs: KeptLog[],
    private readonly filter: LogFilter,
  ) {
    const share = Math.floor(PIECES.allBytes / logs.length);
    this.pieceBytes = Math.min(Math.max(share, PIECES.leastBytes), PIECES.mostBytes);
  }

  /** The oldest first. */
  all(): Iterable<LogLine> {
    return this.read(false);
  }

  /** The oldest first. */
  last(count: number): LogLine[] {
    const lines: LogLine[] = [];
    for (const line of count > 0 ? this.read(true) : []) {
      // The text is copied, or it would keep the whole of its piece in memory.
      lines.push({ ...line, text: Buffer.from(line.text).toString() });
      if (lines.length === count) break;
    }
    return lines.reverse();
  }

  /** The logs that have been rotated and now begin after `time`, each with the time of its first line, if it has one. */
  beginningAfter(time: number): { service: string; began?: number }[] {
    return this.logs.flatMap((log) => {
      if (!log.wasRotated) return [];
      const first = log.files.find(({ size }) => size > 0);
      const began = (first && withLogFile(log, first, (fd) => timeAt(fd, 0))) || undefined;
      return (began ?? Infinity) > time ? [{ service: log.service, began }] : [];
    });
  }

  private read(isBackwards: boolean): Generator<LogLine, void> {
    const sequences = this.logs.map((log) => this.search(log, isBackwards));
    return merged(sequences, isBackwards ? -1 : 1);
  }

  private *search(log: KeptLog, isBackwards: boolean): Generator<Found, void> {
    const found = (lines: LogLine[]): Found[] => {
      if (isBackwards) lines.reverse();
      const shown = lines.filter((line) => matches(line, this.filter));
      return shown.length > 0 ? shown : lines.slice(-1).map(({ time }) => ({ time }));
    };
    // One piece is held back, since a late line may belong in the piece before its own.
    let held: LogLine[] = [];
    for (const file of isBackwards ? log.files.toReversed() : log.files) {
      for (const piece of this.piecesOf(log, file, isBackwards)) {
        const next = parseLog(log.service, piece);
        const both = withLateLinesInPlace(isBackwards ? next.concat(held) : held.concat(next));
        yield* found(isBackwards ? both.splice(next.length) : both.splice(0, held.length));
        held = both;
      }
    }
    yield* found(held);
  }

  /** Each is whole lines. */
  private *piecesOf(log: KeptLog, file: LogFile, isBackwards: boolean): Generator<string, void> {
    const end = isBackwards ? 0 : file.size;
    let at = isBackwards ? file.size : 0;
    const ahead = (fd: number, bytes: number): number =>
      isBackwards ? lineStartBefore(fd, at - bytes) : lineStartAfter(fd, at + bytes, file.size);
    const take = (fd: number): string => {
      for (let side = this.sideAt(fd, at, file); side !== 0;) {
        const far = ahead(fd, STRETCH_BYTES);
        if (far === end || this.sideAt(fd, far, file) !== side) break;
        at = far;
      }
      const from = at;
      at = ahead(fd, this.pieceBytes);
      return readRange(fd, Math.min(from, at), Math.max(from, at)).toString();
    };
    while (at !== end) {
      const piece = withLogFile(log, file, take);
      if (piece === undefined) return void this.overtaken.add(log.service);
      yield piece;
    }
  }

  /** Whether the line at `offset` is before the period (-1) or after it (1). 0 within it, or where that is not known. */
  private sideAt(fd: number, offset: number, { size }: LogFile): number {
    const { since, until } = this.filter;
    const time = (since ?? until) === undefined || offset === size ? NaN : timeAt(fd, offset);
    if (time < (since ?? -Infinity)) return -1;
    return time > (until ?? Infinity) ? 1 : 0;
  }
}

/** The last `count` lines that pass the filter, the oldest first. With no `services`, of all. */
export function lastLines(root: Root, query: LogFilter & { services?: string[] }, count: number): LogLine[] {
  return count > 0 ? new LogReader(new LogFollower(root, query.services).skipToEnd(), query).last(count) : [];
}
