import type { Database } from 'better-sqlite3';
import { UserError } from '../../model/errors';
import { migrateRecordsToV3 } from './migrate-v3';

/** Each entry takes the store from the version of its index to the next. Entries are only ever added. */
export const MIGRATIONS: (string | ((database: Database) => void))[] = [
  `CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID;
   -- record: a ServiceRecord as JSON
   CREATE TABLE services (name TEXT PRIMARY KEY, state TEXT NOT NULL, record TEXT NOT NULL) WITHOUT ROWID;
   -- The deptree. service: a Service as JSON
   CREATE TABLE scripts (name TEXT PRIMARY KEY, service TEXT NOT NULL);
   -- Processes that have the store open. One that is here and dead was killed.
   CREATE TABLE sessions (pid INTEGER, start_time INTEGER, PRIMARY KEY (pid, start_time)) WITHOUT ROWID;
   -- A caller inside the action that holds one lock, waiting for another
   CREATE TABLE waits (pid INTEGER NOT NULL, start_time INTEGER NOT NULL, held TEXT NOT NULL, wanted TEXT NOT NULL);
   CREATE TABLE requests (id INTEGER PRIMARY KEY, description TEXT NOT NULL, runlevel TEXT, began REAL NOT NULL, ended REAL);
   CREATE TABLE history (id INTEGER PRIMARY KEY, time REAL NOT NULL, service TEXT NOT NULL, kind TEXT NOT NULL,
     cause TEXT NOT NULL, request INTEGER);`,
  // Version 1 had no typed reasons, so they are read from the words that it wrote.
  `-- details: EventDetails as JSON
   ALTER TABLE history ADD COLUMN details TEXT;
   UPDATE history SET details = json_object('reason', CASE
     WHEN cause GLOB 'cannot start *' OR cause GLOB 'cannot stop * is still up' OR cause GLOB '* needs service(s) *'
       OR cause GLOB '* is masked; *' THEN 'refused'
     WHEN cause GLOB '*interrupted' THEN 'interrupted'
     WHEN cause = 'its caller was killed' THEN 'abandoned'
     WHEN cause GLOB '* timed out after *' THEN 'timeout'
     ELSE 'error' END)
   WHERE kind IN ('start failed', 'stop failed');
   DROP TABLE scripts;
   -- Starts that a running command has planned and not finished
   CREATE TABLE pending_starts (service TEXT, pid INTEGER, start_time INTEGER, cancelled INTEGER NOT NULL,
     PRIMARY KEY (service, pid, start_time)) WITHOUT ROWID;`,
  migrateRecordsToV3,
  // A store that has been in use is in a boot already, which began no later than its history.
  `-- See history/boots.ts
   CREATE TABLE boots (key TEXT PRIMARY KEY, began REAL);
   INSERT INTO boots SELECT hex(randomblob(16)), coalesce((SELECT min(time) FROM history), unixepoch() * 1000)
     FROM meta WHERE key = 'imported';`,
];

export function refuseNewer(path: string, version: number, migrations = MIGRATIONS): void {
  if (version > migrations.length)
    throw new UserError(
      `${path} has schema version ${version}, from a newer unitrc; this one reads up to ${migrations.length}`,
    );
}

export function schemaVersion(database: Database, migrations = MIGRATIONS): number {
  const version = database.pragma('user_version', { simple: true }) as number;
  refuseNewer(database.name, version, migrations);
  return version;
}

/** All or nothing. Call it inside a transaction. */
export function migrate(database: Database, migrations = MIGRATIONS): void {
  const version = schemaVersion(database, migrations);
  if (version === migrations.length) return;
  for (const migration of migrations.slice(version)) {
    if (typeof migration === 'string') database.exec(migration);
    else migration(database);
  }
  database.pragma(`user_version = ${migrations.length}`);
}
