/** One SQLite connection: opening it, transactions, and what its errors mean. */
import { readSync } from 'node:fs';
import type { Database as Connection, Statement } from 'better-sqlite3';
import { UserError, codeOf } from '../../model/errors';
import type { ProcessId } from '../../model/launch';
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

/** SQLite reports a read that failed as damage. This reads the whole file again, to tell the two apart. */
export function isSound(path: string): boolean {
  const check = (): boolean => {
    const connection = connect(path, BUSY_TIMEOUT_MS);
    try {
      return connection.pragma('integrity_check', { simple: true }) === 'ok';
    } finally {
      connection.close();
    }
  };
  return bestEffort(check) ?? false;
}

/** The processes that have opened a database of any version. It is not migrated, and a damaged one names none. */
export function sessionsIn(path: string): ProcessId[] {
  let connection: Connection | undefined;
  try {
    if (!exists(path)) return [];
    connection = connect(path, BUSY_TIMEOUT_MS);
    // A later release's processes are not ours to end.
    schemaVersion(connection);
    return connection.prepare('SELECT pid, start_time AS startTime FROM sessions').all() as ProcessId[];
  } catch (error) {
    if (isCorruption(error)) return [];
    throw error;
  } finally {
    connection?.close();
  }
}

/** One that SQLite could not open may still be a newer release's, so its header is read first. */
export function removeDatabase(path: string): void {
  const header = Buffer.alloc(VERSION_OFFSET + 4);
  ifPresent(path, () => withFile(path, 'r', (fd) => readSync(fd, header)));
  if (header.toString('latin1').startsWith(MAGIC)) refuseNewer(path, header.readInt32BE(VERSION_OFFSET));
  for (const suffix of ['', '-wal', '-shm']) removeFile(path + suffix);
}

export const inodeOf = (path: string): string | undefined => stampOf(path)?.split(':')[1];

export class Database {
  private readonly connection: Connection;
  private readonly statements = new Map<string, Statement>();
  private readonly lock: SharedLock;
  readonly inode?: string;

  /** One in memory may stand in for the `file` that cannot be written. */
  constructor(
    readonly path: string,
    private readonly file = path,
  ) {
    this.lock = new SharedLock([path, `${path}-shm`]);
    // SQLite's own wait soon sleeps for many milliseconds, where a writer needs a fraction of one.
    this.connection = connect(path, 0);
    try {
      const version = this.patiently(() => schemaVersion(this.connection));
      // The state of processes does not outlast the kernel, so there is nothing to sync for.
      const pragmas = `PRAGMA synchronous = OFF; PRAGMA cache_size = -512; ${version === 0 ? 'PRAGMA page_size = 2048; PRAGMA journal_mode = WAL' : ''}`;
      this.patiently(() => this.connection.exec(pragmas));
      if (version < MIGRATIONS.length) this.transaction(() => migrate(this.connection));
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

  get inTransaction(): boolean {
    return this.connection.inTransaction;
  }

  run(sql: string, ...parameters: unknown[]): number {
    return Number(this.patiently(() => unsuspended(() => this.statement(sql).run(...parameters))).lastInsertRowid);
  }

  rows<Row>(sql: string, ...parameters: unknown[]): Row[] {
    return this.patiently(() => this.statement(sql).all(...parameters)) as Row[];
  }

  /** The first column of the first row. */
  value(sql: string, ...parameters: unknown[]): string | undefined {
    return this.patiently(() => this.statement(sql, true).get(...parameters)) as string | undefined;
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
        if (this.inTransaction) this.run('ROLLBACK');
        throw error;
      }
    };
    return this.patiently(() => unsuspended(attempt), patienceMs);
  }

  /** The last connection to close locks the whole file for a moment. */
  close(): void {
    unsuspended(() => this.connection.close());
  }

  private patiently<T>(attempt: () => T, patienceMs = BUSY_TIMEOUT_MS): T {
    if (this.inTransaction) return attempt();
    const result = this.lock.use(() => {
      try {
        return attempt();
      } catch (error) {
        if (codeOf(error)?.startsWith('SQLITE_BUSY')) return BUSY;
        throw error;
      }
    }, patienceMs);
    if (result !== BUSY) return result;
    throw Object.assign(new UserError(`${this.path} is locked by a process that does not go on`), { code: 'EAGAIN' });
  }

  private statement(sql: string, plucks = false): Statement {
    let statement = this.statements.get(sql);
    if (!statement)
      this.statements.set(
        sql,
        (statement = plucks ? this.connection.prepare(sql).pluck() : this.connection.prepare(sql)),
      );
    return statement;
  }
}
