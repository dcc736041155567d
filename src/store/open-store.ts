/**
 * Puts a store on a root's run folder, whatever state that is in. The database is the truth and the mirror its
 * copy, except when the database is lost: then it is rebuilt from the mirror. Where it cannot be written, it lives
 * in memory for this one command, so that a service can always be stopped. So it does for a machine's shutdown, where
 * it cannot be used at all.
 */
import { chmodSync, constants, statSync } from 'node:fs';
import { UserError, codeOf, messageOf } from '../model/errors';
import type { ProcessId } from '../model/launch';
import { requireSpareDescriptors } from '../system/descriptors';
import { bestEffort, exists, explained, makeFolder, mayAccess, readOptional, writeFile } from '../system/files';
import { callerOfScript } from '../system/marks';
import { causeOf } from '../system/native';
import { hasShiftedClock, identify, isAlive, ticksSinceBoot } from '../system/processes';
import { newStateMark } from '../roots/project-state';
import { breaksLocks, withFolderLock } from '../system/shared-locks';
import type { Root } from '../roots/root';
import { isFromEarlierBoot, isOfOtherNamespace } from '../roots/state-folders';
import { Database, IN_MEMORY, inodeOf, isCorruption, isSound, isUnwritable, removeDatabase } from './records/database';
import { Archive } from './history/archive';
import { bootRows, noteBoot } from './history/boots';
import { lastEventId } from './history/event-table';
import { moveEarlyLogs } from './logs/early-logs';
import { MirrorReader } from './mirror/reader';
import { MirrorWriter } from './mirror/writer';
import { requireOwnership } from './ownership';
import { attachState, holdState } from './project-claim';
import { isViewCurrent, updateView } from './project-view';
import { META, Store, loadRecords, saveRecord, type Backing, type StoreOptions } from './records/store';
import { formatOf, isOutdated, upgradeRunFolder } from './upgrade';

const NOBODY: ProcessId = { pid: 0, startTime: 0 };
/** The database, its log and its index, and the folder that is locked meanwhile. */
const SQLITE_DESCRIPTORS = 4;

const isUnusable = (error: unknown): boolean => isCorruption(error) || isUnwritable(error);
/** As opposed to one that the work of a transaction has thrown. None at all stands for a file that was replaced. */
const isStoreError = (error: unknown): boolean => error === undefined || /^(SQLITE_|EAGAIN$)/.test(codeOf(error) ?? '');

class RunFolder implements Backing {
  readonly mirror: MirrorWriter;
  unrecordable?: string;
  private readonly path: string;
  private release?: () => void;
  /** The last event when the store was opened or saved. Whoever adds one saves it, so a query writes nothing to the disk. */
  private lastSaved?: number;
  private readonly self = identify(process.pid);

  constructor(
    private readonly root: Root,
    readonly warn: (message: string) => void,
  ) {
    this.mirror = new MirrorWriter(root);
    this.path = `${root.secret}/state.db`;
  }

  open(damaged?: Database, error?: unknown): Database {
    return this.orStandIn(() => this.openOrRebuild(damaged, error));
  }

  replace(failed: Database, error?: unknown): Database {
    return this.orStandIn(
      () => this.replaceOrRethrow(failed, error),
      failed.path === IN_MEMORY || !isStoreError(error),
    );
  }

  /** A machine goes down whatever is wrong with its database, which is left as it is. */
  private orStandIn(open: () => Database, isNoCure = false): Database {
    try {
      return open();
    } catch (error) {
      if (!breaksLocks() || isNoCure) throw error;
      this.warn(`${messageOf(error)}; going down by the states in ${this.root.run}`);
      return this.standIn();
    }
  }

  private openOrRebuild(damaged?: Database, error?: unknown): Database {
    return explained(`cannot use ${this.root.run}`, () => {
      this.unrecordable = undefined;
      try {
        prepareRunFolder(this.root);
        if (this.root.project) this.release ??= holdState(this.root);
        // One process at a time creates or rebuilds the database.
        return withFolderLock(this.root.secret, () => {
          if (!exists(this.path)) this.markIfNew();
          // An earlier release has saved none of its history.
          if (upgradeRunFolder(this.root)) this.lastSaved = 0;
          // Of several processes that find the damage, only the first removes the file.
          if (damaged && inodeOf(this.path) === damaged.inode) this.discard(error);
          try {
            return this.openOnDisk();
          } catch (found) {
            if (!isCorruption(found)) throw found;
            this.discard(found);
            return this.openOnDisk();
          }
        });
      } catch (found) {
        if (!isUnwritable(found)) throw found;
        return this.openInMemory(found);
      }
    });
  }

  private replaceOrRethrow(failed: Database, error?: unknown): Database {
    const isCurable = failed.path !== IN_MEMORY && isUnusable(error);
    if (error instanceof Error && !isCurable) throw error;
    const isFull = isUnwritable(error) && !failed.isOrphaned;
    const known = isFull || failed.path === IN_MEMORY ? bestEffort(() => loadRecords(failed)) : undefined;
    bestEffort(() => failed.close());
    const database = isFull ? this.openInMemory(error) : this.open(isCorruption(error) ? failed : undefined, error);
    // The records that we have read are better than the mirror, which has no locks and may hold half of the failed
    // write.
    if (known && database.path === IN_MEMORY)
      database.transaction(() => {
        database.run('DELETE FROM services');
        for (const record of known) saveRecord(database, record);
      });
    return database;
  }

  save(database: Database): void {
    this.lastSaved = lastEventId(database);
    moveEarlyLogs(this.root);
    new Archive(this.root, this.warn).save(database);
  }

  close(database: Database): void {
    bestEffort(() => lastEventId(database) !== this.lastSaved && this.save(database));
    // After a failed write the session is left behind, so that the next command publishes the whole mirror again.
    if (!this.mirror.incomplete) bestEffort(() => database.run('DELETE FROM sessions WHERE pid = ?', this.self.pid));
    bestEffort(() => database.close());
    this.release?.();
    if (this.release) bestEffort(() => isViewCurrent(this.root) && updateView(this.root));
    this.release = undefined;
  }

  /**
   * An admin, a login manager or a cleaner of /var/tmp may have removed the last state under its daemons (app/lost-state.ts). A
   * cleaner may leave folders and links, which say that a service is started and no longer by which process.
   */
  private markIfNew(): void {
    const { run, kind, project } = this.root;
    const isEmptied = project?.isElsewhere && formatOf(this.root) === 0 && !isOutdated(this.root);
    const hasMirror = exists(`${run}/started`);
    if (isEmptied && hasMirror) this.mirror.clear();
    if (isEmptied || (kind !== 'project' && !hasMirror)) writeFile(newStateMark(run), String(ticksSinceBoot()));
  }

  private discard(error: unknown): void {
    if (codeOf(error)?.includes('CORRUPT') && isSound(this.path)) return;
    removeDatabase(this.path);
    this.warn(`${this.path} is damaged (${causeOf(error)}); rebuilding it from ${this.root.run}`);
  }

  private openOnDisk(): Database {
    if (!exists(this.path)) {
      removeDatabase(this.path);
      writeFile(this.path, '', 0o600);
    }
    const database = new Database(this.path);
    try {
      // A separate transaction, so that the folder is not marked as this boot's until the old states are gone for good.
      if (isFromEarlierBoot(this.root)) {
        bestEffort(() => new Archive(this.root, this.warn).rewindTo(database));
        database.transaction(() => this.forgetEarlierBoot(database));
        this.mirror.prepare();
      }
      database.transaction(() => this.beginSession(database));
      this.lastSaved ??= lastEventId(database);
      return database;
    } catch (error) {
      database.close();
      throw error;
    }
  }

  private openInMemory(error: unknown): Database {
    const { run } = this.root;
    // SQLite says the same when it is out of descriptors, which is no reason to give the file up.
    requireSpareDescriptors(SQLITE_DESCRIPTORS, `cannot open ${this.path}`);
    // Nor is one open that failed, after which SQLite tries to open the file read-only.
    const wasNotOpened = /^SQLITE_(CANTOPEN|READONLY)$/.test(codeOf(error) ?? '');
    if (
      wasNotOpened &&
      mayAccess(this.path, constants.W_OK) &&
      !this.mirror.obstacle() &&
      isSound(this.path, isUnusable)
    )
      throw error;
    // It would be behind the mirror from now on. The next command that can will rebuild it.
    removeDatabase(this.path);
    if (isFromEarlierBoot(this.root)) this.mirror.clear();
    this.mirror.prepare();
    const obstacle = this.mirror.obstacle();
    const problem = `cannot write to ${run}: ${obstacle ?? causeOf(error)}`;
    if (obstacle) this.unrecordable = `${problem}; nothing is started that could not be stopped again`;
    this.warn(`${problem}; going on without a record`);
    return this.standIn();
  }

  private standIn(): Database {
    const database = new Database(IN_MEMORY, this.path);
    database.transaction(() => this.importMirror(database));
    return database;
  }

  private forgetEarlierBoot(database: Database): void {
    for (const table of ['services', 'sessions', 'waits', 'meta']) database.run(`DELETE FROM ${table}`);
    noteBoot(database, Date.now());
    this.mirror.clear();
  }

  private beginSession(database: Database): void {
    const isNew = database.value(META.read, 'imported') === undefined;
    if (isNew) {
      this.importMirror(database);
      this.mirror.prepare();
    }
    const sessions = database.rows<ProcessId>('SELECT pid, start_time AS startTime FROM sessions');
    const killed = sessions.filter((session) => !isAlive(session));
    for (const { pid, startTime } of killed)
      for (const table of ['sessions', 'waits', 'pending_starts'])
        database.run(`DELETE FROM ${table} WHERE pid = ? AND start_time = ?`, pid, startTime);
    // An earlier release's mirror has no folder of failed starts.
    const isWhole = ['started', 'startfailed'].every((folder) => exists(`${this.root.run}/${folder}`));
    if (killed.length > 0 || isNew || !readOptional(`${this.root.run}/boot`) || !isWhole)
      this.mirror.publishAll(loadRecords(database), database.value(META.read, 'runlevel'));
    database.run('INSERT OR REPLACE INTO sessions VALUES (?, ?)', this.self.pid, this.self.startTime);
  }

  private importMirror(database: Database): void {
    const reader = new MirrorReader(this.root);
    for (const name of reader.names()) {
      const record = reader.record(name);
      // OpenRC's supervise-daemon keeps its daemon's arguments as a value, which every user could read.
      if (record.daemons[0]?.kind === 'foreign' && record.values.child_pid) delete record.values.argv;
      const action = record.state === 'starting' ? 'start' : record.state === 'stopping' ? 'stop' : undefined;
      // The mirror has no locks. A lock with no holder makes the engine clear up the unfinished action.
      if (action) record.lock = { action, holder: NOBODY, ...callerOfScript(this.root, name) };
      saveRecord(database, record);
    }
    if (bootRows(database).length === 0) noteBoot(database, exists(`${this.root.run}/boot`) ? null : Date.now());
    if (reader.runlevel) database.run(META.write, 'runlevel', reader.runlevel);
    database.run(META.write, 'imported', 'yes');
  }
}

/** For the root's owner, before anything is written there. */
export function prepareRunFolder(root: Root): void {
  const { run, secret, project } = root;
  if (project?.isElsewhere) attachState(root);
  makeFolder(run);
  if (project && !project.isElsewhere && !exists(`${run}/.gitignore`)) writeFile(`${run}/.gitignore`, '*\n');
  makeFolder(secret, 0o700);
  if (statSync(secret).mode & 0o077) chmodSync(secret, 0o700);
}

export function openStore(root: Root, warn: (message: string) => void, options?: StoreOptions): Store {
  requireOwnership(root);
  if (!exists('/proc/self/stat'))
    throw new UserError('/proc is not mounted, and processes cannot be told apart without it');
  if (hasShiftedClock())
    throw new UserError('this time namespace is not that of PID 1, and processes cannot be told apart in it');
  if (isOfOtherNamespace(root))
    throw new UserError(`the services of ${root.run} run in another PID namespace; run this command there`);
  return new Store(new RunFolder(root, warn), options);
}
