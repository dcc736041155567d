/** The table `history`, which the store and the archive both have. */
import type { EventDetails, EventKind, ServiceEvent } from '../../model/state';
import type { Database } from '../records/database';

export const TRIM_EVERY = 500;
/** For each service, so that a frequent job does not push everything else out. */
const MOST_RUNS = 1000;
const DROP_OLD_RUNS = `DELETE FROM history WHERE id IN (SELECT id FROM (
  SELECT id, row_number() OVER (PARTITION BY service ORDER BY id DESC) AS age FROM history
  WHERE kind IN ('ran', 'run failed', 'launched')) WHERE age > ?)`;
/** A rare job keeps its last success and its last failure. */
const DROP_OLDEST = `DELETE FROM history WHERE id <= (SELECT id FROM history ORDER BY id DESC LIMIT 1 OFFSET ?)
  AND id NOT IN (SELECT max(id) FROM history WHERE kind IN ('ran', 'run failed') GROUP BY service, kind)`;

export type Nullable<T> = { [Key in keyof T]-?: T[Key] | null };
export type EventRow = Nullable<Omit<ServiceEvent, keyof EventDetails> & { details?: string }>;

/** What is unset, or an empty list, chooses every event. */
export interface EventFilter {
  services?: readonly string[];
  kinds?: EventKind[];
  since?: number;
  /** Only the last ones. */
  count?: number;
  /** Only each service's last one of each kind. */
  lastOfEach?: boolean;
  /** The ids between which to look, the first one excluded. */
  after?: number;
  upTo?: number;
}

export function withoutNulls<T extends object>(row: Nullable<T>): T {
  return Object.fromEntries(Object.entries(row).filter(([, value]) => value !== null)) as T;
}

/** The oldest first. */
export function selectEvents(database: Database, filter: EventFilter): ServiceEvent[] {
  const {
    services = [],
    kinds = [],
    since = -Infinity,
    count = -1,
    after = 0,
    upTo = Number.MAX_SAFE_INTEGER,
  } = filter;
  const lists = Object.entries({ service: services, kind: kinds }).filter(([, list]) => list.length > 0);
  const chosen = lists.map(([column]) => `AND ${column} IN (SELECT value FROM json_each(?))`).join(' ');
  const last = filter.lastOfEach ? 'AND id IN (SELECT max(id) FROM history GROUP BY service, kind)' : '';
  const sql = `SELECT * FROM history WHERE id > ? AND id <= ? AND time >= ? ${chosen} ${last} ORDER BY id DESC LIMIT ?`;
  return database
    .rows<EventRow>(sql, after, upTo, since, ...lists.map(([, list]) => JSON.stringify(list)), count)
    .map((row) => withoutNulls<Omit<ServiceEvent, keyof EventDetails> & { details?: string }>(row))
    .map(({ details = '{}', ...event }) => ({ ...event, ...(JSON.parse(details) as EventDetails) }))
    .reverse();
}

export function lastEventId(database: Database): number {
  return Number(database.value('SELECT max(id) FROM history') ?? 0);
}

/** Leaves room for the events that come until the next trim. */
export function trimEvents(database: Database, most: number): void {
  database.run(DROP_OLD_RUNS, MOST_RUNS);
  database.run(DROP_OLDEST, most - TRIM_EVERY);
}
