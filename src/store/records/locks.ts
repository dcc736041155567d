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
      if (this.isAround(lock)) return (deadlocked = true);
      // A holder notes its script's pid a moment after starting it, so one look is not enough.
      if (looks++ % 8 === 0)
        held = this.store.all().flatMap((record) => (this.isAround(record.lock) ? [record.name] : []));
      return (deadlocked = held.length > 0 && !this.tryToWait(service, held));
    };
    await pollUntil(this.clock, Infinity, isOver);
    if (held.length > 0) this.store.setWaits(this.self, service, []);
    return !deadlocked;
  }

  /** In one transaction, so that of two callers closing a loop exactly one gives way. */
  private tryToWait(wanted: string, held: string[]): boolean {
    return this.store.transaction(() => {
      const waits = this.store.waits().filter((wait) => this.processes.isAlive(wait));
      const waitsOf = (lock: string): string[] => waits.filter((wait) => wait.held === lock).map((wait) => wait.wanted);
      const closesLoop = held.some((lock) => shortestPath(wanted, lock, waitsOf));
      this.store.setWaits(this.self, wanted, closesLoop ? [] : held);
      return !closesLoop;
    });
  }
}
