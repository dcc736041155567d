/**
 * The table `boots` has a row for each time that a store's database was new or found itself in a new boot. The archive
 * knows each row by its random key, which a clock that starts in 1970 cannot make ambiguous.
 */
import type { Database } from '../records/database';

const MOST_BOOTS = 1000;

export interface BootRow {
  key: string;
  /** Null for a database that was rebuilt, and so goes on with the boot before it. */
  began: number | null;
}

/** The oldest first. */
export function bootRows(database: Database): BootRow[] {
  return database.rows<BootRow>('SELECT key, began FROM boots ORDER BY rowid');
}

export function trimBoots(database: Database): void {
  database.run('DELETE FROM boots WHERE rowid <= (SELECT max(rowid) FROM boots) - ?', MOST_BOOTS);
}

export function noteBoot(database: Database, began: number | null): void {
  database.run('INSERT INTO boots VALUES (hex(randomblob(16)), ?)', began);
  trimBoots(database);
}
