/** One SQLite connection: opening it, transactions, and what its errors mean. */
import { readSync } from 'node:fs';
import type { Database as Connection } from 'better-sqlite3';
import { UserError, codeOf } from '../../model/errors';
import type { ProcessId } from '../../model/launch';
import { memoize } from '../../model/maps';
import { bestEffort, exists, ifPresent, removeFile, stampOf, withFile } from '../../system/files';
import { BUSY, SharedLock, unsuspended } from '../../system/shared-locks';
import { MIGRATIONS, migrate, refuseNewer, schemaVersion } from './schema';
import { connect } from './sqlite';

export const IN_MEMORY = ':memory:';
/** A writer holds the lock for microseconds, so only another program makes anyone wait this long. */
const BUSY_TIMEOUT_MS = 60_000;

const MAGIC = 'SQLite format 3\0';
const VERSION_OFFSET = 60;

export function isCorruption(error: unknown): boolean {
  return /^SQLITE_(CORRUPT|IOERR_CORRUPTFS|NOTADB|ERROR$)/.test(codeOf(error) ?? '') || error instanceof SyntaxError;
}

export function isUnwritable(error: unknown): boolean {
  return /^(SQLITE_(FULL|IOERR(?!_(READ|FSTAT|NOMEM|CORRUPTFS))|READONLY|CANTOPEN|PERM)|ENOSPC|EROFS|EDQUOT)/.test(
    codeOf(error) ?? '',
  );
}

function withConnection<T>(path: string, use: (connection: Connection) => T): T {
  const connection = connect(path, BUSY_TIMEOUT_MS);
  try {
    return use(connection);
  } finally {
    connection.close();
  }
}

/** Runs `work`, which has nothing to do for a database that is missing or damaged. */
export function unlessDamaged<T>(path: string, work: () => T, isDamage = isCorruption): T | undefined {
  try {
    return exists(path) ? work() : undefined;
  } catch (error) {
    if (isDamage(error)) return undefined;
    throw error;
  }
}

/**
 * SQLite reports a read that failed as damage. This reads the whole file again, to tell the two apart. It throws when
 * it cannot tell, since an unsound database is deleted.
 */
export function isSound(path: string, isHopeless = isCorruption): boolean {
  const check = (connection: Connection): unknown => connection.pragma('integrity_check', { simple: true });
  return unlessDamaged(path, () => withConnection(path, check), isHopeless) === 'ok';
}

/** The processes that have opened a database of any version. It is not migrated, and a damaged one names none. */
export function sessionsIn(path: string): ProcessId[] {
  const list = (connection: Connection): ProcessId[] => {
    // A later release's processes are not ours to end.
    schemaVersion(connection);
    return connection.prepare('SELECT pid, start_time AS startTime FROM sessions').all() as ProcessId[];
  };
  return unlessDamaged(path, () => withConnection(path, list)) ?? [];
}

/** It takes no lock, and may lag behind the log. 0 for a file that is no database. */
export function versionInHeader(path: string): number {
  const header = Buffer.alloc(VERSION_OFFSET + 4);
  ifPresent(path, () => withFile(path, 'r', (fd) => readSync(fd, header)));
  return header.toString('latin1').startsWith(MAGIC) ? header.readInt32BE(VERSION_OFFSET) : 0;
}

/** One that SQLite could not open may still be a newer release's, so its header is read first. */
export function removeDatabase(path: string): void {
  refuseNewer(path, versionInHeader(path));
  for (const suffix of ['', '-wal', '-shm']) removeFile(path + suffix);
}

export const inodeOf = (path: string): string | undefined => stampOf(path)?.split(':')[1];

export interface Format {
  migrations: typeof MIGRATIONS;
  pragmas(isNew: boolean): string;
}

/**
 * The state of processes does not outlast the kernel, so there is nothing to sync for. A row of over a quarter of a page
 * takes a further page, and a daemon's record has about 600 bytes. The log is mostly in memory, so it is held to 2 MB.
 */
const STORE: Format = {
  migrations: MIGRATIONS,
  pragmas: (isNew) =>
    `PRAGMA synchronous = OFF; PRAGMA cache_size = -512; PRAGMA wal_autocheckpoint = 500;
     ${isNew ? 'PRAGMA page_size = 4096; PRAGMA journal_mode = WAL' : ''}`,
};

export class Database {
  private readonly connection: Connection;
  private readonly statement = memoize((sql: string) => this.connection.prepare(sql));
  private readonly plucking = memoize((sql: string) => this.connection.prepare(sql).pluck());
  private readonly lock: SharedLock;
  readonly inode?: string;

  /** One in memory may stand in for the `file` that cannot be written. */
  constructor(
    readonly path: string,
    private readonly file = path,
    format = STORE,
    private readonly patienceMs = BUSY_TIMEOUT_MS,
  ) {
    this.lock = new SharedLock([path, `${path}-shm`]);
    // SQLite's own wait soon sleeps for many milliseconds, where a writer needs a fraction of one.
    this.connection = connect(path, 0);
    try {
      const { migrations } = format;
      const version = this.patiently(() => schemaVersion(this.connection, migrations));
      this.patiently(() => this.connection.exec(format.pragmas(version === 0)));
      if (version < migrations.length) this.transaction(() => migrate(this.connection, migrations));
    } catch (error) {
      this.connection.close();
      throw error;
    }
    this.inode = inodeOf(file);
  }

  /** The file was deleted or rebuilt, and other processes no longer see what is written here. */
  get isOrphaned(): boolean {
    // While the file cannot be looked at, the open one serves. The next write looks again.
    return this.file !== IN_MEMORY && bestEffort(() => inodeOf(this.file) !== this.inode) === true;
  }

  run(sql: string, ...parameters: unknown[]): number {
    return Number(this.patiently(() => this.statement(sql).run(...parameters)).lastInsertRowid);
  }

  rows<Row>(sql: string, ...parameters: unknown[]): Row[] {
    return this.retried(() => this.statement(sql).all(...parameters)) as Row[];
  }

  /** The first column of the first row. */
  value(sql: string, ...parameters: unknown[]): string | undefined {
    return this.retried(() => this.plucking(sql).get(...parameters)) as string | undefined;
  }

  /** IMMEDIATE, since a read that turns into a write fails at once in WAL mode, without waiting its turn. */
  transaction<T>(work: () => T, patienceMs?: number): T {
    const attempt = (): T => {
      this.statement('BEGIN IMMEDIATE').run();
      try {
        const result = work();
        this.run('COMMIT');
        return result;
      } catch (error) {
        if (this.connection.inTransaction) this.run('ROLLBACK');
        throw error;
      }
    };
    return this.patiently(attempt, patienceMs);
  }

  /** The last connection to close locks the whole file for a moment. */
  close(): void {
    unsuspended(() => this.connection.close());
  }

  /** For what locks others out: a write, and a connection's first read, which sets up the index of the log. */
  private patiently<T>(attempt: () => T, patienceMs?: number): T {
    return this.retried(() => unsuspended(attempt), patienceMs);
  }

  private retried<T>(attempt: () => T, patienceMs = this.patienceMs): T {
    if (this.connection.inTransaction) return attempt();
    let stalls = 0;
    const result = this.lock.use(() => {
      try {
        return attempt();
      } catch (error) {
        if (codeOf(error)?.startsWith('SQLITE_BUSY')) return BUSY;
        // SQLite has waited 10 s for that index. A holder that is stopped gets resumed before the second try.
        if (codeOf(error) === 'SQLITE_PROTOCOL' && stalls++ === 0) return BUSY;
        throw error;
      }
    }, patienceMs);
    if (result !== BUSY) return result;
    throw Object.assign(new UserError(`${this.path} is locked by a process that does not go on`), { code: 'EAGAIN' });
  }
}
