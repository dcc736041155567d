/**
 * Finds the files that a service writes itself, and that would restart it without end. inotify does not say who wrote,
 * so the sign is a file that changes equally long after each of several starts in a row.
 */
import { createHash } from 'node:crypto';
import { native } from '../../system/native';

const STARTS = 8;
/** Enough if the file is the same each time, which an edited one is not. */
const STARTS_IF_SAME = 4;
const TOLERANCE_MS = 500;
const LONGEST_DELAY_MS = 15_000;
const MOST_SUSPECTS = 1000;

interface Suspect {
  path: string;
  /** From each start to its first change that counted. */
  delays: number[];
  /** Of its contents at each start. */
  digests: (string | undefined)[];
  changedAt: number;
  hasCounted?: boolean;
  /** Once it is taken for the service's own: only a change after a longer pause than this counts. */
  pauseMs?: number;
  /** The contents that the guess rests on, if it rests on them. */
  guessedDigest?: string;
  /** Such a guess has proved wrong, so the next one needs all of the starts. */
  varies?: boolean;
}

const EMPTY = createHash('sha256').digest('hex');

/** Undefined for a file that is gone or large. */
function digestOf(path: string): string | undefined {
  const start = Buffer.allocUnsafe(64 * 1024);
  const length = native.readFile(path, start);
  return length < 0 || length === start.length
    ? undefined
    : createHash('sha256').update(start.subarray(0, length)).digest('hex');
}

export class OwnWrites {
  private readonly suspects = new Map<string, Suspect>();
  private startedAt = 0;

  /** A file that is taken for the service's own. */
  get example(): string | undefined {
    return [...this.suspects.values()].find(({ pauseMs }) => pauseMs !== undefined)?.path;
  }

  starts(now: number): void {
    for (const [key, suspect] of this.suspects) {
      if (suspect.changedAt < this.startedAt) this.suspects.delete(key);
      else suspect.digests = [...suspect.digests, digestOf(suspect.path)].slice(1 - STARTS_IF_SAME);
      suspect.hasCounted = false;
    }
    this.startedAt = now;
  }

  /** Notes a change, and says whether the service seems to have made it. */
  explains(path: string, now: number): boolean {
    // A new name each time mostly differs by a date or a pid.
    const key = path.replace(/\d+/g, '0');
    const suspect = this.suspects.get(key) ?? { path, delays: [], digests: [], changedAt: now };
    if (this.suspects.size < MOST_SUSPECTS) this.suspects.set(key, suspect);
    const pause = now - Math.max(suspect.changedAt, this.startedAt);
    Object.assign(suspect, { path, changedAt: now });
    if (this.isEdited(suspect, now)) {
      Object.assign(suspect, { delays: [], pauseMs: undefined, guessedDigest: undefined, varies: true });
      return false;
    }
    if (pause <= (suspect.pauseMs ?? -1)) return true;
    if (suspect.hasCounted) return false;
    suspect.hasCounted = true;
    suspect.delays = [...suspect.delays, now - this.startedAt].slice(-STARTS);
    const [first, ...others] = suspect.digests;
    const isSame = !suspect.varies && first !== undefined && others.every((digest) => digest === first);
    const needed = isSame ? STARTS_IF_SAME : STARTS;
    const delays = suspect.delays.slice(-needed);
    const longest = Math.max(...delays);
    if (delays.length < needed || longest > LONGEST_DELAY_MS || longest - Math.min(...delays) > TOLERANCE_MS)
      return false;
    suspect.pauseMs = longest + 2 * TOLERANCE_MS;
    suspect.guessedDigest = isSame ? first : undefined;
    return true;
  }

  /** A file that was always the same has new contents, well after the start. An empty one is only being rewritten. */
  private isEdited({ path, guessedDigest, pauseMs = 0 }: Suspect, now: number): boolean {
    if (guessedDigest === undefined || now - this.startedAt <= pauseMs) return false;
    return ![guessedDigest, EMPTY, undefined].includes(digestOf(path));
  }
}
