/** Hints that something at a path may have changed. All who listen to a file or a folder share one inotify watch. */
import { statSync, watch, type BigIntStats, type FSWatcher } from 'node:fs';
import type { Cancel } from '../../system/clock';

type Listener = (name: string) => void;

/** Well below the 16,384 events that the kernel queues by default. */
const FLOOD = 1000;
const ANY_NAME = '';

/** Tells a file or a folder from another that has taken its name. */
export function identityOf({ dev, ino, birthtimeNs }: BigIntStats): string {
  return `${dev} ${ino} ${birthtimeNs}`;
}

export class PathEvents {
  private readonly watches = new Map<string, { watcher: FSWatcher; byName: Map<string, Set<Listener>> }>();
  private inThisTurn = 0;

  /** Node does not tell of an overflow of the queue. It reads all of it in one turn, so a flood stands for one. */
  constructor(private readonly mayHaveLost: () => void) {}

  /** With `only`, for that name in the folder alone. */
  listen(path: string, listener: Listener, only = ANY_NAME): Cancel {
    const identity = identityOf(statSync(path, { bigint: true }));
    const shared = this.watches.get(identity) ?? this.open(path);
    this.watches.set(identity, shared);
    const listeners = shared.byName.get(only) ?? new Set();
    shared.byName.set(only, listeners.add(listener));
    return () => {
      if (!listeners.delete(listener) || listeners.size > 0) return;
      shared.byName.delete(only);
      if (shared.byName.size > 0) return;
      shared.watcher.close();
      this.watches.delete(identity);
      // The end of a watch is an event in the queue too.
      this.count();
    };
  }

  private open(path: string) {
    const byName = new Map<string, Set<Listener>>();
    const watcher = watch(path, (_event, name) => {
      this.count();
      if (name) for (const hear of [...(byName.get(name) ?? []), ...(byName.get(ANY_NAME) ?? [])]) hear(name);
    });
    return { watcher: watcher.on('error', this.mayHaveLost), byName };
  }

  private count(): void {
    if (this.inThisTurn++ > 0) return;
    setImmediate(() => {
      if (this.inThisTurn >= FLOOD) this.mayHaveLost();
      this.inThisTurn = 0;
    });
  }
}
