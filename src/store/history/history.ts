import type { EventDetails, EventKind, Request, ServiceEvent } from '../../model/state';
import type { Clock } from '../../system/clock';
import type { Store } from '../records/store';
import { TRIM_EVERY, selectEvents, trimEvents, withoutNulls, type EventFilter, type Nullable } from './event-table';

/** Room for a boot of 10,000 services, in about 2 MB. */
export const MOST_EVENTS = 25_000;
const MOST_REQUESTS = 1000;
export const LONGEST_CAUSE = 500;

/**
 * Each change of state with its cause, the oldest dropped first. These lines are in the store, and commit with their
 * change, so the engine and the feed learn of changes from them. full-history.ts adds those of earlier boots.
 */
export class History {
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
      const text = cause.slice(0, LONGEST_CAUSE);
      const json = details ? JSON.stringify(details) : null;
      const id = database.run(sql, this.now(), service, kind, text, this.request ?? null, json);
      for (const noted of this.store.eventListeners) noted(id);
      if (id % TRIM_EVERY === 0) trimEvents(database, MOST_EVENTS);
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
    return this.select(service, { after });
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
      const rest = seen ? this.store.use((database) => database.rows<typeof seen>(sql, seen.id)) : [];
      const first = rest.shift();
      const isUnbroken = seen && first?.id === seen.id && first.time === seen.time && first.service === seen.service;
      last = isUnbroken ? (rest.at(-1) ?? seen) : this.latest();
      return isUnbroken ? rest.map(({ service }) => service) : undefined;
    };
  }

  /** `upTo` is the highest id to consider. */
  latest({ service, upTo }: { service?: string; upTo?: number } = {}): ServiceEvent | undefined {
    return this.select(service, { upTo, count: 1 })[0];
  }

  /** The oldest first. */
  requests(): Request[] {
    return this.store
      .use((database) => database.rows<Nullable<Request>>('SELECT * FROM requests ORDER BY id'))
      .map(withoutNulls);
  }

  private select(service: string | undefined, filter: EventFilter): ServiceEvent[] {
    const services = service === undefined ? [] : [service];
    return this.store.use((database) => selectEvents(database, { ...filter, services }));
  }
}
