import { existsSync, readdirSync, statSync } from 'node:fs';
import { SQLITE, SQLITE_MAJOR, loadAddon, ownAddonPath, prebuiltSqlite, sqliteAddonPath } from '../system/addon-files';
import { CARRIES_NODE, NATIVE_FOLDER, PRELOAD } from '../system/home';

/** The programs in a folder of compiled files, which holds addons too. */
export function executablesIn(folder: string): Record<string, string> {
  const names = readdirSync(folder).filter((name) => !name.includes('.') && statSync(`${folder}/${name}`).mode & 0o111);
  return Object.fromEntries(names.map((name) => [name, `${folder}/${name}`]));
}

/** What a release's native/ holds, with where each file is now. A linked Node may change, so it gets both SQLites. */
export function nativeFiles(): Record<string, string> {
  // A package that lacks it says here how to build it.
  loadAddon(sqliteAddonPath());
  const files: Record<string, string> = { ...executablesIn(NATIVE_FOLDER), 'addon.node': ownAddonPath() };
  files[PRELOAD] = `${NATIVE_FOLDER}/${PRELOAD}`;
  // A tree with its own Node is whole, and takes nothing from a node_modules that it happens to lie beside.
  const prebuilt = CARRIES_NODE ? undefined : prebuiltSqlite();
  if (prebuilt) files[SQLITE[13].file] = prebuilt;
  for (const { file } of Object.values(SQLITE))
    if (existsSync(`${NATIVE_FOLDER}/${file}`)) files[file] = `${NATIVE_FOLDER}/${file}`;
  return { ...files, [SQLITE[SQLITE_MAJOR].file]: sqliteAddonPath() };
}
