import type { ProcessId } from '../../model/launch';
import type { ProcessTable } from './locks';
import type { Store } from './store';

interface PendingStart extends ProcessId {
  service: string;
  cancelled: 0 | 1;
}

const OWN_ROWS = 'pid = ? AND start_time = ?';
const SELECT_CANCELLED = `SELECT service FROM pending_starts WHERE service = ? AND ${OWN_ROWS} AND cancelled`;
const SELECT_OTHERS = 'SELECT service, pid, start_time AS startTime, cancelled FROM pending_starts WHERE pid <> ?';
const SELECT_OTHERS_OF = `${SELECT_OTHERS} AND service = ?`;
/** In place of a name, for a command that has yet to find out what it restarts. No service's name has a slash. */
const ANY_SERVICE = '/';

/**
 * The starts that running commands have planned and not finished. Through these, a stop can overtake a start.
 *
 * A restart reads and checks services before it has a plan. So it first announces that it may start anything, and every
 * stop from then on leaves it a cancelled start, which lasts until the command ends.
 */
export class PendingStarts {
  private readonly self: [pid: number, startTime: number];
  private isRestarting = false;

  constructor(
    private readonly store: Store,
    private readonly processes: ProcessTable,
  ) {
    this.self = [processes.self.pid, processes.self.startTime];
  }

  add(services: string[]): void {
    if (services.length === 0) return;
    const sql = 'INSERT OR IGNORE INTO pending_starts SELECT value, ?, ?, 0 FROM json_each(?)';
    this.store.run(sql, ...this.self, JSON.stringify(services));
  }

  announceRestart(): void {
    if (!this.isRestarting) this.add([ANY_SERVICE]);
    this.isRestarting = true;
  }

  /** For the end of the command. */
  withdrawRestart(): void {
    if (!this.isRestarting) return;
    this.isRestarting = false;
    this.clear();
  }

  remove(service: string): void {
    this.removeWhere('service = ?', service);
  }

  clear(): void {
    this.removeWhere('true');
  }

  isCancelled(service: string): boolean {
    return this.store.use((database) => database.value(SELECT_CANCELLED, service, ...this.self)) !== undefined;
  }

  /**
   * The starts of other live commands. Those of a command that this one runs inside are left out: a script that stops
   * a service during a boot does not take it out of that boot.
   */
  ofOthers(service?: string): PendingStart[] {
    const sql = service ? SELECT_OTHERS_OF : SELECT_OTHERS;
    const counts = new Map<number, boolean>();
    return this.store
      .use((database) => database.rows<PendingStart>(sql, this.processes.self.pid, ...(service ? [service] : [])))
      .filter((row) => {
        if (!counts.has(row.pid)) counts.set(row.pid, this.processes.isAlive(row) && !this.processes.isInside(row));
        return counts.get(row.pid);
      });
  }

  /** The services that other live commands are still going to start. */
  comingUp(): Set<string> {
    return new Set(this.ofOthers().flatMap(({ service, cancelled }) => (cancelled ? [] : [service])));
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

  /** The service is stopped, or its stop begins now. No restart that others have announced may bring it back. */
  cancelRestarts(service: string): void {
    const sql = 'INSERT OR REPLACE INTO pending_starts VALUES (?, ?, ?, 1)';
    for (const { pid, startTime } of this.ofOthers(ANY_SERVICE)) this.store.run(sql, service, pid, startTime);
  }

  /** Takes back this command's cancellations for services that are up: their stop failed, or a start followed it. */
  reinstateRunning(): void {
    const running = "SELECT name FROM services WHERE state NOT IN ('stopped', 'stopping')";
    const sql = `UPDATE pending_starts SET cancelled = 0 WHERE ${OWN_ROWS} AND service IN (${running})`;
    this.store.run(sql, ...this.self);
  }

  /** A start that is asked for after the stop wins, and also revives the cancelled starts of other commands. */
  reinstate(service: string): void {
    this.store.run('UPDATE pending_starts SET cancelled = 0 WHERE service = ?', service);
  }

  private removeWhere(condition: string, ...parameters: string[]): void {
    const kept = this.isRestarting ? ` AND NOT cancelled AND service <> '${ANY_SERVICE}'` : '';
    this.store.run(`DELETE FROM pending_starts WHERE ${condition} AND ${OWN_ROWS}${kept}`, ...parameters, ...this.self);
  }
}
