import type { ProcessId } from '../../model/launch';
import type { ProcessTable } from './locks';
import type { Store } from './store';

const OWN_ROWS = 'pid = ? AND start_time = ?';

/** The starts that running commands have planned and not finished. Through these, a stop can overtake a start. */
export class PendingStarts {
  private readonly self: [pid: number, startTime: number];

  constructor(
    private readonly store: Store,
    private readonly processes: ProcessTable,
  ) {
    this.self = [processes.self.pid, processes.self.startTime];
  }

  add(services: string[]): void {
    if (services.length === 0) return;
    const sql = 'INSERT OR IGNORE INTO pending_starts SELECT value, ?, ?, 0 FROM json_each(?)';
    this.store.transaction((database) => database.run(sql, ...this.self, JSON.stringify(services)));
  }

  remove(service: string): void {
    const sql = `DELETE FROM pending_starts WHERE service = ? AND ${OWN_ROWS}`;
    this.store.transaction((database) => database.run(sql, service, ...this.self));
  }

  clear(): void {
    this.store.transaction((database) => database.run(`DELETE FROM pending_starts WHERE ${OWN_ROWS}`, ...this.self));
  }

  isCancelled(service: string): boolean {
    const sql = `SELECT service FROM pending_starts WHERE service = ? AND ${OWN_ROWS} AND cancelled`;
    return this.store.use((database) => database.value(sql, service, ...this.self)) !== undefined;
  }

  /**
   * The starts of other live commands. Those of a command that this one runs inside are left out: a script that stops
   * a service during a boot does not take it out of that boot.
   */
  ofOthers(): (ProcessId & { service: string })[] {
    const sql = 'SELECT service, pid, start_time AS startTime FROM pending_starts WHERE pid <> ?';
    const counts = new Map<number, boolean>();
    return this.store
      .use((database) => database.rows<ProcessId & { service: string }>(sql, this.processes.self.pid))
      .filter((row) => {
        if (!counts.has(row.pid)) counts.set(row.pid, this.processes.isAlive(row) && !this.processes.isInside(row));
        return counts.get(row.pid);
      });
  }

  /** Returns those of the services that had a start to cancel. */
  cancel(services: string[]): string[] {
    const stopping = new Set(services);
    const sql = `UPDATE pending_starts SET cancelled = 1 WHERE service = ? AND ${OWN_ROWS}`;
    return this.store.transaction((database) => {
      const starts = this.ofOthers().filter(({ service }) => stopping.has(service));
      for (const { service, pid, startTime } of starts) database.run(sql, service, pid, startTime);
      return [...new Set(starts.map(({ service }) => service))];
    });
  }

  /** A start that is asked for after the stop wins, and also revives the cancelled starts of other commands. */
  reinstate(service: string): void {
    const sql = 'UPDATE pending_starts SET cancelled = 0 WHERE service = ?';
    this.store.transaction((database) => database.run(sql, service));
  }
}
