import type { EventDetails, EventKind, Request, ServiceEvent } from '../../model/state';
import type { Clock } from '../../system/clock';
import type { Store } from '../records/store';

/** Room for a boot of 10,000 services, in about 2 MB. */
export const MOST_EVENTS = 25_000;
const MOST_REQUESTS = 1000;
const TRIM_EVERY = 500;
export const LONGEST_CAUSE = 500;
/** For each service, so that a frequent job does not push everything else out. */
const MOST_RUNS = 1000;
const DROP_OLD_RUNS = `DELETE FROM history WHERE id IN (SELECT id FROM (
  SELECT id, row_number() OVER (PARTITION BY service ORDER BY id DESC) AS age FROM history
  WHERE kind IN ('ran', 'run failed', 'launched')) WHERE age > ?)`;
const DROP_OLDEST = 'DELETE FROM history WHERE id <= (SELECT id FROM history ORDER BY id DESC LIMIT 1 OFFSET ?)';

type EventRow = Omit<ServiceEvent, keyof EventDetails> & { details?: string };
type Nullable<T> = { [Key in keyof T]-?: T[Key] | null };

function withoutNulls<T extends object>(row: Nullable<T>): T {
  return Object.fromEntries(Object.entries(row).filter(([, value]) => value !== null)) as T;
}

/** Each change of state with its cause, the oldest dropped first. */
export class History {
  /** Called with the id of each event that this process writes, before it is committed. */
  noted?: (id: number) => void;
  /** Times are counted from here on the monotonic clock, so that a jump of the date distorts no duration. */
  private readonly anchor?: number;
  /** The request that this process is carrying out. Its events belong to it. */
  private request?: number;
  private happenedAt?: number;

  /** A process that lives long follows the date instead. */
  constructor(
    private readonly store: Store,
    private readonly clock: Clock,
    longLived = false,
  ) {
    if (!longLived) this.anchor = clock.wall() - clock.now();
  }

  /** For a change that was queued: its events carry the time at which it happened. */
  asOf(time: number, change: () => void): void {
    this.happenedAt = time;
    try {
      change();
    } finally {
      this.happenedAt = undefined;
    }
  }

  now(): number {
    if (this.happenedAt !== undefined) return this.happenedAt;
    return this.anchor === undefined ? this.clock.wall() : this.anchor + this.clock.now();
  }

  note(service: string, kind: EventKind, cause: string, details?: EventDetails): void {
    this.store.transaction((database) => {
      const sql = 'INSERT INTO history (time, service, kind, cause, request, details) VALUES (?, ?, ?, ?, ?, ?)';
      const [text, json] = [cause.slice(0, LONGEST_CAUSE), details ? JSON.stringify(details) : null];
      const id = database.run(sql, this.now(), service, kind, text, this.request ?? null, json);
      this.noted?.(id);
      if (id % TRIM_EVERY !== 0) return;
      database.run(DROP_OLD_RUNS, MOST_RUNS);
      database.run(DROP_OLDEST, MOST_EVENTS - TRIM_EVERY);
    });
  }

  beginRequest(description: string, runlevel?: string): number {
    const sql = 'INSERT INTO requests (description, runlevel, began) VALUES (?, ?, ?)';
    this.request = this.store.transaction((database) => {
      const id = database.run(sql, description, runlevel ?? null, this.now());
      database.run('DELETE FROM requests WHERE id <= ?', id - MOST_REQUESTS);
      return id;
    });
    return this.request;
  }

  endRequest(id: number): void {
    this.request = undefined;
    this.store.run('UPDATE requests SET ended = ? WHERE id = ?', this.now(), id);
  }

  /** The oldest first. */
  events({ service, after = 0 }: { service?: string; after?: number } = {}): ServiceEvent[] {
    return this.select('id > ? AND service = coalesce(?, service) ORDER BY id', after, service ?? null);
  }

  /** The last `count` events from the time `since` on, the oldest first. No `services` means all of them. */
  recent(services: string[], since: number, count: number): ServiceEvent[] {
    const chosen = services.length > 0 ? `AND service IN (${services.map(() => '?').join()})` : '';
    return this.select(`time >= ? ${chosen} ORDER BY id DESC LIMIT ?`, since, ...services, count).reverse();
  }

  /**
   * Each call of the result gives the services that have had an event since its last call. It gives undefined when it
   * cannot tell: at first, and when the last event that it saw was since dropped, rolled back or lost with its database.
   */
  follow(): () => string[] | undefined {
    let last: Pick<ServiceEvent, 'id' | 'time' | 'service'> | undefined;
    const sql = 'SELECT id, time, service FROM history WHERE id >= ? ORDER BY id';
    return () => {
      const seen = last;
      const [first, ...rest] = seen ? this.store.use((database) => database.rows<typeof seen>(sql, seen.id)) : [];
      const isUnbroken = seen && first?.id === seen.id && first.time === seen.time && first.service === seen.service;
      last = isUnbroken ? (rest.at(-1) ?? seen) : this.latest();
      return isUnbroken ? rest.map(({ service }) => service) : undefined;
    };
  }

  /** `upTo` is the highest id to consider. */
  latest({ service, upTo = Number.MAX_SAFE_INTEGER }: { service?: string; upTo?: number } = {}):
    ServiceEvent | undefined {
    return this.select('id <= ? AND service = coalesce(?, service) ORDER BY id DESC LIMIT 1', upTo, service ?? null)[0];
  }

  /** The oldest first. */
  requests(): Request[] {
    return this.store
      .use((database) => database.rows<Nullable<Request>>('SELECT * FROM requests ORDER BY id'))
      .map(withoutNulls);
  }

  private select(condition: string, ...parameters: unknown[]): ServiceEvent[] {
    return this.store
      .use((database) => database.rows<Nullable<EventRow>>(`SELECT * FROM history WHERE ${condition}`, ...parameters))
      .map(withoutNulls)
      .map(({ details = '{}', ...event }) => ({ ...event, ...(JSON.parse(details) as EventDetails) }));
  }
}
