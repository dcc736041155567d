/**
 * Puts a store on a root's run folder, whatever state that is in. The database is the truth and the mirror its
 * copy, except when the database is lost: then it is rebuilt from the mirror. Where it cannot be written, it lives
 * in memory for this one command, so that a service can always be stopped.
 */
import { chmodSync, openSync, statSync } from 'node:fs';
import { UserError } from '../model/errors';
import type { ProcessId } from '../model/launch';
import { close } from '../system/descriptors';
import { exists, explained, makeFolder, readOptional, tolerant, writeFile } from '../system/files';
import { causeOf, native } from '../system/native';
import { identify, isAlive } from '../system/processes';
import type { Root } from '../system/root';
import { Database, IN_MEMORY, isCorruption, isUnwritable, removeDatabase } from './database';
import { MirrorReader, isFromEarlierBoot } from './mirror-reader';
import { MirrorWriter } from './mirror-writer';
import { requireOwnership } from './ownership';
import { META, Store, loadRecords, saveRecord, type Backing } from './store';

const NOBODY: ProcessId = { pid: 0, startTime: 0 };

class RunFolder implements Backing {
  readonly mirror: MirrorWriter;
  private readonly path: string;
  private readonly self = identify(process.pid);

  constructor(
    private readonly root: Root,
    private readonly warn: (message: string) => void,
  ) {
    this.mirror = new MirrorWriter(root);
    this.path = `${root.secret}/state.db`;
  }

  open(): Database {
    return explained(`cannot use ${this.root.run}`, () => {
      try {
        return this.openOnDisk();
      } catch (error) {
        return this.recoverFrom(error);
      }
    });
  }

  replace(failed: Database, error?: unknown): Database {
    const isCurable = failed.path !== IN_MEMORY && (isCorruption(error) || isUnwritable(error));
    if (error instanceof Error && !isCurable) throw error;
    const alreadyReplaced = failed.isOrphaned;
    const known = alreadyReplaced || !isUnwritable(error) ? undefined : tolerant(() => loadRecords(failed));
    tolerant(() => failed.close());
    const database = alreadyReplaced ? this.open() : this.recoverFrom(error);
    // Better than the mirror, which has no locks and may hold half of the write that failed.
    if (known)
      database.transaction(() => [
        database.run('DELETE FROM services'),
        known.forEach((record) => saveRecord(database, record)),
      ]);
    return database;
  }

  close(database: Database): void {
    // A session that stays tells the next command to publish the mirror anew.
    if (!this.mirror.incomplete) tolerant(() => database.run('DELETE FROM sessions WHERE pid = ?', this.self.pid));
    tolerant(() => database.close());
  }

  private recoverFrom(error: unknown): Database {
    if (isCorruption(error)) {
      this.warn(`${this.path} is damaged (${causeOf(error)}); rebuilding it from ${this.root.run}`);
      removeDatabase(this.path);
      try {
        return this.openOnDisk();
      } catch (again) {
        if (!isUnwritable(again)) throw again;
        return this.recoverFrom(again);
      }
    }
    if (!isUnwritable(error)) throw error;
    this.warn(`cannot write to ${this.root.run}: ${causeOf(error)}; going on without a record`);
    // It would be behind the mirror from now on. The next command that can will rebuild it.
    removeDatabase(this.path);
    const database = new Database(IN_MEMORY);
    database.transaction(() => this.importMirror(database));
    return database;
  }

  private openOnDisk(): Database {
    this.prepareFolder();
    // One process at a time creates or rebuilds it. No other user can open this folder to hold the lock.
    const folder = openSync(this.root.secret, 'r');
    let database: Database | undefined;
    try {
      while (native.lock(folder, 1) === -native.EINTR);
      if (!exists(this.path)) {
        removeDatabase(this.path);
        writeFile(this.path, '', 0o600);
      }
      const opened = (database = new Database(this.path));
      opened.transaction(() => this.beginSession(opened));
      return opened;
    } catch (error) {
      database?.close();
      throw error;
    } finally {
      close(folder);
    }
  }

  private prepareFolder(): void {
    const { run, secret, kind } = this.root;
    makeFolder(run);
    if (kind === 'project' && !exists(`${run}/.gitignore`)) writeFile(`${run}/.gitignore`, '*\n');
    makeFolder(secret, 0o700);
    if (statSync(secret).mode & 0o077) chmodSync(secret, 0o700);
  }

  private beginSession(database: Database): void {
    if (isFromEarlierBoot(this.root)) {
      for (const table of ['services', 'sessions', 'waits']) database.run(`DELETE FROM ${table}`);
      database.run("DELETE FROM meta WHERE key <> 'deptree'");
      this.mirror.clear();
      this.mirror.prepare();
    }
    if (database.value(META.read, 'imported') === undefined) {
      this.importMirror(database);
      this.mirror.prepare();
    }
    const killed = database
      .rows<ProcessId>('SELECT pid, start_time AS startTime FROM sessions')
      .filter((session) => !isAlive(session));
    for (const { pid } of killed)
      for (const table of ['sessions', 'waits']) database.run(`DELETE FROM ${table} WHERE pid = ?`, pid);
    if (killed.length > 0 || !readOptional(`${this.root.run}/boot`) || !exists(`${this.root.run}/started`))
      this.mirror.publishAll(loadRecords(database), database.value(META.read, 'runlevel'));
    database.run('INSERT OR REPLACE INTO sessions VALUES (?, ?)', this.self.pid, this.self.startTime);
  }

  private importMirror(database: Database): void {
    const reader = new MirrorReader(this.root);
    for (const name of reader.names()) {
      const record = reader.record(name);
      // A lock with no holder, so that the engine sees to what was left half done.
      if (record.state === 'starting') record.lock = { action: 'start', holder: NOBODY };
      if (record.state === 'stopping') record.lock = { action: 'stop', holder: NOBODY };
      saveRecord(database, record);
    }
    if (reader.runlevel) database.run(META.write, 'runlevel', reader.runlevel);
    database.run(META.write, 'imported', 'yes');
  }
}

export function openStore(root: Root, warn: (message: string) => void): Store {
  requireOwnership(root);
  if (!exists('/proc/self/stat'))
    throw new UserError('/proc is not mounted, and processes cannot be told apart without it');
  return new Store(new RunFolder(root, warn));
}
