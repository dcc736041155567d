/**
 * Keeps a service that writes a watched file at each start from being restarted without a pause. inotify does not say
 * who wrote, so the sign is a file that changes equally long after each of several starts. An edit may look the same,
 * so that sign never drops new contents: it only puts their restart off, for longer each time.
 */
import type { Cancel, Clock } from '../../system/clock';
import { native } from '../../system/native';

/** From this many starts on, a change that leaves the contents as they were is dropped. */
const STARTS_IF_SAME = 4;
/** From this many on, any other is put off. */
const STARTS = 8;
const FIRST_DELAY_MS = 1000;
const DELAY_FACTOR = 4;
/** A file that is being rewritten is empty or half done at first. */
const REWRITING_MS = 300;
const MOST_SUSPECTS = 1000;
const MOST_COMPARED_BYTES = 4 * 1024 * 1024;

interface Suspect {
  path: string;
  changedAt: number;
  /** Since the last start. */
  hasChanged?: boolean;
  /** From the start to its first change, in the last run that changed it. */
  afterMs: number;
  /** How many starts it has followed alike. One that it does not halves this, since a busy machine has those too. */
  starts: number;
  /** How many restarts for it have been put off. */
  putOff: number;
  /** Of its contents at the last start. */
  digest?: string;
  cancelWait?: Cancel;
}

/** How much the time to a write varies from one start to the next. */
const toleranceOf = ({ afterMs }: Suspect): number => 500 + afterMs / 4;

/** Undefined for a file that is gone or large. */
function digestOf(path: string): string | undefined {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- an import would slow the start of every supervisor
  const { createHash } = require('node:crypto') as typeof import('node:crypto');
  const start = Buffer.allocUnsafe(MOST_COMPARED_BYTES);
  const length = native.readFile(path, start);
  return length < 0 || length === start.length
    ? undefined
    : createHash('sha256').update(start.subarray(0, length)).digest('hex');
}

export class OwnWrites {
  /** A file that seems to be the service's own. */
  example?: string;
  private readonly suspects = new Map<string, Suspect>();
  private startedAt = 0;

  /** `passOn` gets each change that is to restart the service, and `suspected` hears that `example` has been set. */
  constructor(
    private readonly clock: Clock,
    private readonly passOn: (path: string) => void,
    private readonly suspected: () => void,
  ) {}

  /** The new run sees every change until now. */
  starts(): void {
    this.dropWaiting();
    for (const [key, suspect] of this.suspects) {
      if (!suspect.hasChanged) this.suspects.delete(key);
      else if (suspect.starts + 1 >= STARTS_IF_SAME) suspect.digest = digestOf(suspect.path);
      suspect.hasChanged = false;
    }
    if (![...this.suspects.values()].some(({ starts }) => starts >= STARTS_IF_SAME)) this.example = undefined;
    this.startedAt = this.clock.now();
  }

  dropWaiting(): void {
    for (const suspect of this.suspects.values()) suspect.cancelWait = void suspect.cancelWait?.();
  }

  changed(path: string): void {
    const now = this.clock.now();
    // A new name each time mostly differs by a date or a pid.
    const key = path.replace(/\d+/g, '0');
    const suspect = this.suspects.get(key) ?? { path, changedAt: now, afterMs: 0, starts: 0, putOff: 0 };
    if (this.suspects.size < MOST_SUSPECTS) this.suspects.set(key, suspect);
    const fits = suspect.hasChanged
      ? now - suspect.changedAt <= suspect.afterMs + toleranceOf(suspect)
      : this.followsStartAlike(suspect, now - this.startedAt);
    if (path !== suspect.path) suspect.digest = undefined;
    suspect.path = path;
    suspect.changedAt = now;
    suspect.hasChanged = true;
    if (!fits || suspect.starts < STARTS_IF_SAME) this.passOn(path);
    else suspect.cancelWait ??= this.clock.after(REWRITING_MS, () => this.judge(suspect));
  }

  private followsStartAlike(suspect: Suspect, afterMs: number): boolean {
    const isAlike = Math.abs(afterMs - suspect.afterMs) <= toleranceOf(suspect);
    suspect.afterMs = afterMs;
    suspect.starts = isAlike ? Math.min(suspect.starts + 1, 2 * STARTS) : Math.max(1, Math.floor(suspect.starts / 2));
    if (suspect.starts < STARTS) suspect.putOff = 0;
    return isAlike;
  }

  private judge(suspect: Suspect): void {
    suspect.cancelWait = undefined;
    const isSame = suspect.digest !== undefined && suspect.digest === digestOf(suspect.path);
    if (!isSame && suspect.starts < STARTS) return this.passOn(suspect.path);
    this.example ??= suspect.path;
    this.suspected();
    if (isSame) return void (suspect.putOff = 0);
    suspect.cancelWait = this.clock.after(FIRST_DELAY_MS * DELAY_FACTOR ** suspect.putOff, () => {
      suspect.cancelWait = undefined;
      suspect.putOff++;
      this.passOn(suspect.path);
    });
  }
}
