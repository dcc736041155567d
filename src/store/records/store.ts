import { amended, type ProcessId } from '../../model/launch';
import { blankRecord, type ServiceRecord, type State } from '../../model/state';
import type { Database } from './database';
import type { MirrorWriter } from '../mirror/writer';

/** Gives a store its database, and another when that one fails. */
export interface Backing {
  open(): Database;
  /** Rethrows an error that a new database would not cure. */
  replace(failed: Database, error?: unknown): Database;
  close(database: Database): void;
  /** Takes the history, and the logs that have waited for it, to the disk. */
  save?(database: Database): void;
  warn?(message: string): void;
  mirror?: MirrorWriter;
  unrecordable?: string;
}

function hasNothingToRemember(record: ServiceRecord): boolean {
  const { state, lock, hotplugged, failure, failedAction, waitingFor, daemons, values, exports } = record;
  const held = waitingFor.length + daemons.length + Object.keys(values).length + Object.keys(exports).length;
  return state === 'stopped' && !lock && !hotplugged && failure === undefined && !failedAction && held === 0;
}

export function saveRecord(database: Database, record: ServiceRecord, json = JSON.stringify(record)): void {
  if (hasNothingToRemember(record)) database.run('DELETE FROM services WHERE name = ?', record.name);
  else database.run('INSERT OR REPLACE INTO services VALUES (?, ?, ?)', record.name, record.state, json);
}

const SELECT_RECORD = 'SELECT record FROM services WHERE name = ?';
const SELECT_RECORDS = 'SELECT name, record FROM services ORDER BY name';

export function loadRecords(database: Database): ServiceRecord[] {
  return database.rows<{ record: string }>(SELECT_RECORDS).map(({ record }) => JSON.parse(record) as ServiceRecord);
}

export const META = {
  read: 'SELECT value FROM meta WHERE key = ?',
  write: 'INSERT OR REPLACE INTO meta VALUES (?, ?)',
};

/** A caller that only waits must still notice a database that was replaced. */
const READS_BETWEEN_CHECKS = 8;

export interface StoreOptions {
  /** Bounds the records that are kept parsed. */
  mostParsed?: number;
  /** How long a transaction waits for the write lock. It then throws a passing error. */
  patienceMs?: number;
}

/** The states of a root's services, shared by all its commands. */
export class Store {
  /** Each is called with the id of every event that this process writes, before it is committed. */
  readonly eventListeners: ((id: number) => unknown)[] = [];
  readonly warn = (message: string): void => this.backing.warn?.(message);
  private database: Database;
  /** Parsed records, each with the text that it was parsed from. They are shared, so only `update` may change one. */
  private readonly parsed = new Map<string, { json: string; record: ServiceRecord }>();
  /** All records, as they were at a version of a database. SQLite changes that when another connection commits. */
  private listed?: { database: Database; version?: string; records: Map<string, ServiceRecord> };
  private reads = 0;
  /** In a transaction: the records that it has read, as they were and as they are now. Each is written once, at its end. */
  private touched?: Map<string, { before: ServiceRecord; now: ServiceRecord }>;
  private unpublished: (() => void)[] = [];

  constructor(
    private readonly backing: Backing,
    private readonly options: StoreOptions = {},
  ) {
    this.database = backing.open();
  }

  /** Runs `work` again on a rebuilt database if this one turns out broken, so it must have no other effect. */
  use<T>(work: (database: Database) => T, writes = false): T {
    if (this.touched) return work(this.database);
    for (let attempts = 0; ; attempts++) {
      try {
        if ((writes || this.reads++ % READS_BETWEEN_CHECKS === 0) && this.database.isOrphaned)
          this.database = this.backing.replace(this.database);
        return work(this.database);
      } catch (error) {
        if (attempts === 2) throw error;
        this.database = this.backing.replace(this.database, error);
      }
    }
  }

  /** The mirror is written last, but under the lock, so that writers cannot overtake one another there. */
  transaction<T>(work: (database: Database) => T): T {
    if (this.touched) return work(this.database);
    const workAndPublish = (): T => {
      this.touched = new Map();
      this.unpublished = [];
      try {
        const result = work(this.database);
        this.saveTouched();
        for (const publish of this.unpublished) publish();
        return result;
      } finally {
        this.touched = undefined;
      }
    };
    return this.use((database) => database.transaction(workAndPublish, this.options.patienceMs), true);
  }

  /** One statement that writes. Returns the id of the row that it inserted. */
  run(sql: string, ...parameters: unknown[]): number {
    return this.transaction((database) => database.run(sql, ...parameters));
  }

  stateOf(name: string): State {
    return this.get(name).state;
  }

  get(name: string): ServiceRecord {
    const known = this.touched?.get(name);
    if (known) return known.now;
    const record = this.use((database) => this.parse(name, database.value(SELECT_RECORD, name)));
    this.touched?.set(name, { before: record, now: record });
    return record;
  }

  all(): ServiceRecord[] {
    return Array.from(this.list().values());
  }

  /** As `get`, for asking about many services at once. The answers are all of this moment. */
  snapshot(): (name: string) => ServiceRecord {
    const records = this.list();
    return (name) => records.get(name) ?? blankRecord(name);
  }

  /**
   * For the named operations of this folder (records.ts). `change` gets a shallow copy, so it must replace a lock, a
   * list or a table, and never edit one. The mirror skips those that it has kept.
   */
  update<T>(name: string, change: (record: ServiceRecord) => T): T {
    return this.transaction(() => {
      // V8 would give a spread copy a hidden class of its own with each key that is added.
      const record = amended(this.get(name));
      const result = change(record);
      const entry = this.touched?.get(name);
      if (entry) entry.now = record;
      return result;
    });
  }

  /** Why nothing may be started: no later command would know that it runs. */
  get unrecordable(): string | undefined {
    return this.backing.unrecordable;
  }

  /** Undefined until one has been entered. */
  get runlevel(): string | undefined {
    return this.meta('runlevel');
  }

  setRunlevel(runlevel: string): void {
    this.transaction(() => {
      this.setMeta('runlevel', runlevel);
      this.unpublished.push(() => this.backing.mirror?.publishFile('softlevel', runlevel));
    });
  }

  /** The command that is changing the runlevel, or was when it was killed. */
  get runlevelChanger(): ProcessId | undefined {
    const [pid, startTime] = this.meta('changing')?.split(' ').map(Number) ?? [];
    return pid === undefined || startTime === undefined ? undefined : { pid, startTime };
  }

  setRunlevelChanger(id: ProcessId | undefined): void {
    this.setMeta('changing', id ? `${id.pid} ${id.startTime}` : '');
  }

  meta(key: string): string | undefined {
    return this.use((database) => database.value(META.read, key)) || undefined;
  }

  setMeta(key: string, value: string): void {
    this.run(META.write, key, value);
  }

  /** Keeps what has happened so far beyond a reboot, as `close` does. */
  save(): void {
    this.use((database) => this.backing.save?.(database));
  }

  close(): void {
    this.backing.close(this.database);
  }

  private saveTouched(): void {
    this.touched?.forEach((entry, name) => {
      const { before, now } = entry;
      if (now === before) return;
      entry.before = now;
      const json = JSON.stringify(now);
      if (this.parsed.get(name)?.record === before && this.parsed.get(name)?.json === json) return;
      this.listed = undefined;
      saveRecord(this.database, now, json);
      this.unpublished.push(() => this.backing.mirror?.publish(before, now));
      this.remember(json, now);
    });
  }

  private list(): Map<string, ServiceRecord> {
    this.saveTouched();
    return this.use((database) => {
      const version = database.value('PRAGMA data_version');
      if (this.listed?.database === database && this.listed.version === version) return this.listed.records;
      const records = new Map<string, ServiceRecord>();
      for (const { name, record } of database.rows<{ name: string; record: string }>(SELECT_RECORDS))
        records.set(name, this.parse(name, record));
      // What a transaction reads may yet be rolled back.
      const mayKeep = !this.touched && records.size <= (this.options.mostParsed ?? Infinity);
      this.listed = mayKeep ? { database, version, records } : undefined;
      return records;
    });
  }

  private parse(name: string, json: string | undefined): ServiceRecord {
    if (json === undefined) return blankRecord(name);
    const known = this.parsed.get(name);
    return known?.json === json ? known.record : this.remember(json, JSON.parse(json) as ServiceRecord);
  }

  private remember(json: string, record: ServiceRecord): ServiceRecord {
    if (this.parsed.size >= (this.options.mostParsed ?? Infinity) && !this.parsed.has(record.name)) this.parsed.clear();
    this.parsed.set(record.name, { json, record });
    return record;
  }
}
