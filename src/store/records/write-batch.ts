import type { Clock } from '../../system/clock';
import type { Store } from './store';

interface Write {
  work: () => unknown;
  resolve: (result: unknown) => void;
  reject: (error: unknown) => void;
}

/** Commits the writes of one turn of the event loop together, so that a runlevel needs few transactions. */
export class WriteBatch {
  private readonly writes: Write[] = [];

  constructor(
    private readonly store: Store,
    private readonly clock: Clock,
  ) {}

  /** Resolves once `work` is committed. It may be run twice, so it must change nothing but the store. */
  add<T>(work: () => T): Promise<T> {
    return new Promise<T>((resolve, reject) => {
      if (this.writes.push({ work, resolve: resolve as Write['resolve'], reject }) === 1)
        this.clock.after(0, () => this.commit(this.writes.splice(0)));
    });
  }

  private commit(writes: Write[]): void {
    try {
      const results = this.store.transaction(() => writes.map(({ work }) => work()));
      writes.forEach(({ resolve }, index) => resolve(results[index]));
    } catch (error) {
      // One write that throws must not fail the others.
      if (writes.length > 1) for (const write of writes) this.commit([write]);
      else writes[0]?.reject(error);
    }
  }
}
