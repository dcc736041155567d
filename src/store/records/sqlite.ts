/* eslint-disable @typescript-eslint/no-require-imports -- both versions are bundled, and only one is run */
import type Sqlite from 'better-sqlite3';
import { SQLITE_MAJOR, loadAddon, sqliteAddonPath } from '../../system/addon-files';

let addon: unknown;

/** With the version of better-sqlite3 that this Node can load. */
export function connect(path: string, timeout: number): Sqlite.Database {
  addon ??= loadAddon(sqliteAddonPath());
  const Connection = (SQLITE_MAJOR === 13 ? require('better-sqlite3-13') : require('better-sqlite3')) as typeof Sqlite;
  // It takes a loaded addon too, though its types say a path.
  return new Connection(path, { nativeBinding: addon as string, timeout });
}
