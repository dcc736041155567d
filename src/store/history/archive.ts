/**
 * The history on the disk: `history.db` in the folder of logs, to which the store's lines are copied. It is open only for
 * a moment, or the file system could not be made read-only at shutdown.
 *
 * The archive notes how far it has copied each boot, in the transaction of the copy. So a copy that was killed, or went
 * to a folder that a mount has hidden since, loses no line and doubles none.
 */
import { renameSync } from 'node:fs';
import { isExpected, messageOf } from '../../model/errors';
import type { Root } from '../../roots/root';
import { exists, explained, removeFile, statOf, withFile } from '../../system/files';
import { causeOf } from '../../system/native';
import { withFolderLock } from '../../system/shared-locks';
import { lastingFolder } from '../logs/early-logs';
import { Database, isCorruption, isSound, isUnwritable, type Format } from '../records/database';
import { bootRows, trimBoots, type BootRow } from './boots';
import { TRIM_EVERY, lastEventId, trimEvents, type EventRow } from './event-table';

/** About 4 MB. */
const MOST_ARCHIVED = 50_000;
/** What is not copied now goes with the next copy. */
const PATIENCE_MS = 2000;

const FORMAT: Format = {
  migrations: [
    `-- copied: the id, in the store, of the last event that was copied during this boot
     CREATE TABLE boots (key TEXT PRIMARY KEY, began REAL, copied INTEGER NOT NULL DEFAULT 0);
     CREATE TABLE history (id INTEGER PRIMARY KEY, time REAL NOT NULL, service TEXT NOT NULL, kind TEXT NOT NULL,
       cause TEXT NOT NULL, details TEXT);`,
  ],
  // It must outlive a power cut. Unlike a write-ahead log, this journal lets it be read on a read-only disk.
  pragmas: () => 'PRAGMA synchronous = NORMAL; PRAGMA journal_mode = TRUNCATE',
};

/** The archive's events up to the id `upTo` hold the store's up to the id `copied`. */
export function progressOf(archive: Database, boots: BootRow[]): { copied: number; upTo: number } {
  const sql = `SELECT coalesce(max(copied), 0) AS copied, (SELECT coalesce(max(id), 0) FROM history) AS upTo
    FROM boots WHERE key IN (SELECT value FROM json_each(?))`;
  const [progress] = archive.rows<{ copied: number; upTo: number }>(sql, JSON.stringify(boots.map(({ key }) => key)));
  return progress ?? { copied: 0, upTo: 0 };
}

function copy(store: Database, archive: Database): void {
  const boots = bootRows(store);
  const { copied, upTo } = progressOf(archive, boots);
  const rows = store.rows<EventRow>('SELECT * FROM history WHERE id > ? ORDER BY id', copied);
  if (rows.length === 0) return;
  const insert = 'INSERT INTO history (time, service, kind, cause, details) VALUES (?, ?, ?, ?, ?)';
  for (const { time, service, kind, cause, details } of rows) archive.run(insert, time, service, kind, cause, details);
  for (const { key, began } of boots) archive.run('INSERT OR IGNORE INTO boots (key, began) VALUES (?, ?)', key, began);
  archive.run('UPDATE boots SET copied = ? WHERE key = ?', rows.at(-1)?.id, boots.at(-1)?.key);
  if (Math.floor(upTo / TRIM_EVERY) === Math.floor(lastEventId(archive) / TRIM_EVERY)) return;
  trimEvents(archive, MOST_ARCHIVED);
  trimBoots(archive);
}

export class Archive {
  private readonly path: string;

  constructor(
    private readonly root: Root,
    private readonly warn: (message: string) => void,
  ) {
    this.path = `${root.logFolders[0]}/history.db`;
  }

  /** Undefined when there is no archive. A full disk leaves an empty file, which could not be opened without a write. */
  read<T>(work: (archive: Database) => T): T | undefined {
    return explained(`cannot read ${this.path}`, () => (statOf(this.path)?.size ? this.open(work) : undefined));
  }

  /** A store that is not synced may have lost its last events to a power cut, and gives their ids to new ones. */
  rewindTo(store: Database): void {
    const keys = JSON.stringify(bootRows(store).map(({ key }) => key));
    const sql = 'UPDATE boots SET copied = min(copied, ?) WHERE key IN (SELECT value FROM json_each(?))';
    this.read((archive) => {
      if (progressOf(archive, bootRows(store)).copied > lastEventId(store)) archive.run(sql, lastEventId(store), keys);
    });
  }

  /** Copies what is new. That stays in the store alone while the disk is read-only or full. */
  save(store: Database): void {
    try {
      if (lastEventId(store) === 0 || lastingFolder(this.root) === undefined) return;
      if (!exists(this.path)) this.create();
      this.open((archive) => archive.transaction(() => copy(store, archive)), PATIENCE_MS);
    } catch (error) {
      if (!isExpected(error)) throw error;
      if (!isUnwritable(error)) this.warn(`cannot keep the history in ${this.path}: ${messageOf(error)}`);
    }
  }

  /** SQLite would make it readable by all. */
  private create(): void {
    withFile(this.path, 'a', () => {}, 0o600);
  }

  private open<T>(work: (archive: Database) => T, patienceMs?: number, mayRepair = true): T | undefined {
    if (!exists(this.path)) return undefined;
    let archive: Database | undefined;
    try {
      archive = new Database(this.path, this.path, FORMAT, patienceMs);
      return work(archive);
    } catch (error) {
      if (!mayRepair || !isCorruption(error)) throw error;
      withFolderLock(this.root.logFolders[0] ?? '', () => this.setAsideIfDamaged(error));
    } finally {
      archive?.close();
    }
    return this.open(work, patienceMs, false);
  }

  /** It is kept, since sqlite3's .recover may get much of it back. */
  private setAsideIfDamaged(error: unknown): void {
    if (isSound(this.path)) return;
    renameSync(this.path, `${this.path}.damaged`);
    removeFile(`${this.path}-journal`);
    this.create();
    this.warn(`${this.path} is damaged (${causeOf(error)}); it is kept as ${this.path}.damaged, and begins anew`);
  }
}
