import { isPassing } from '../../model/errors';
import { RETRY_MS, type Clock } from '../../system/clock';
import type { Store } from './store';

interface Write {
  work: () => unknown;
  resolve: (result: unknown) => void;
  reject: (error: unknown) => void;
}

/** Commits the writes of one turn of the event loop together, so that a runlevel needs few transactions. */
export class WriteBatch {
  private readonly writes: Write[] = [];
  private last: Promise<unknown> = Promise.resolve();

  /** With `persists`, the writes stay queued, in their order, while the database is locked or an error passes. */
  constructor(
    private readonly store: Store,
    private readonly clock: Clock,
    private readonly persists = false,
  ) {}

  /** Resolves once `work` is committed. It may be run twice, so it must change nothing but the store. */
  add<T>(work: () => T): Promise<T> {
    const committed = new Promise<T>((resolve, reject) => {
      if (this.writes.push({ work, resolve: resolve as Write['resolve'], reject }) === 1) this.commitIn(0);
    });
    this.last = committed;
    return committed;
  }

  /** Resolves when the writes that were added until now are over. */
  flushed(): Promise<unknown> {
    return this.last.catch(() => {});
  }

  private commitIn(milliseconds: number): void {
    this.clock.after(milliseconds, () => {
      const left = this.commit(this.writes.splice(0));
      if (left.length === 0) return;
      this.writes.unshift(...left);
      this.commitIn(Math.min(2 * milliseconds + 1, RETRY_MS));
    });
  }

  /** Returns the writes that are to be tried again. */
  private commit(writes: Write[]): Write[] {
    try {
      const results = this.store.transaction(() => writes.map(({ work }) => work()));
      writes.forEach(({ resolve }, index) => resolve(results[index]));
    } catch (error) {
      if (this.persists && isPassing(error)) return writes;
      if (writes.length === 1) writes[0]?.reject(error);
      else {
        // One write that throws must not fail the others.
        const held = writes.findIndex((write) => this.commit([write]).length > 0);
        if (held >= 0) return writes.slice(held);
      }
    }
    return [];
  }
}
