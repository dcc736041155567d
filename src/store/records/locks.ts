/**
 * A caller holds a service's lock only while that service's script runs, never while it waits for another. So
 * callers cannot deadlock, except through scripts that call rc-service: those waits are recorded, and one that
 * would close a loop is refused.
 */
import { shortestPath } from '../../deptree/traverse';
import type { ProcessId } from '../../model/launch';
import type { Lock } from '../../model/state';
import { pollUntil, type Clock } from '../../system/clock';
import type { Store } from './store';

export interface ProcessTable {
  self: ProcessId;
  isAlive(id: ProcessId): boolean;
  /** This process runs inside that one, which is presumably waiting for it. */
  isInside(id: ProcessId): boolean;
}

type Wait = ProcessId & { held: string; wanted: string };
const SELECT_WAITS = 'SELECT pid, start_time AS startTime, held, wanted FROM waits';

export class Locks {
  constructor(
    private readonly store: Store,
    private readonly clock: Clock,
    private readonly processes: ProcessTable,
  ) {}

  get self(): ProcessId {
    return this.processes.self;
  }

  isAbandoned(lock: Lock): boolean {
    return !this.processes.isAlive(lock.holder);
  }

  /** False for a command that has died, or that this one runs inside. */
  mustWaitFor(caller: ProcessId): boolean {
    return this.processes.isAlive(caller) && !this.processes.isInside(caller);
  }

  /** This caller was started by the script that runs under the lock. */
  isAround(lock: Lock | undefined): boolean {
    return lock?.runner !== undefined && this.processes.isInside(lock.runner);
  }

  /** Until the lock is free or abandoned, or `giveUp` says so. False when the wait could never end. */
  async waitFor(service: string, giveUp: () => boolean): Promise<boolean> {
    let held: string[] = [];
    let deadlocked = false;
    let looks = 0;
    const isOver = (): boolean => {
      const { lock } = this.store.get(service);
      if (!lock || this.isAbandoned(lock) || giveUp()) return true;
      deadlocked = this.isAround(lock);
      if (deadlocked) return true;
      // A holder notes its script's pid a moment after starting it, so one look is not enough.
      if (looks++ % 8 === 0)
        held = this.store.all().flatMap((record) => (this.isAround(record.lock) ? [record.name] : []));
      deadlocked = held.length > 0 && !this.tryToWait(service, held);
      return deadlocked;
    };
    await pollUntil(this.clock, Infinity, isOver);
    if (held.length > 0) this.setWaits(service, []);
    return !deadlocked;
  }

  /** In one transaction, so that of two callers closing a loop exactly one gives way. */
  private tryToWait(wanted: string, held: string[]): boolean {
    return this.store.transaction((database) => {
      const waits = database.rows<Wait>(SELECT_WAITS).filter((wait) => this.processes.isAlive(wait));
      const waitsOf = (lock: string): string[] => waits.filter((wait) => wait.held === lock).map((wait) => wait.wanted);
      const closesLoop = held.some((lock) => shortestPath(wanted, lock, waitsOf));
      this.setWaits(wanted, closesLoop ? [] : held);
      return !closesLoop;
    });
  }

  /** Records that this caller, while inside the `held` locks, waits for `wanted`. It replaces an earlier such record. */
  private setWaits(wanted: string, held: string[]): void {
    const { pid, startTime } = this.self;
    this.store.transaction((database) => {
      database.run('DELETE FROM waits WHERE pid = ? AND wanted = ?', pid, wanted);
      for (const lock of held) database.run('INSERT INTO waits VALUES (?, ?, ?, ?)', pid, startTime, lock, wanted);
    });
  }
}
