/** Finds the files that make up a unit: its own or its template's, and the drop-ins. */
import { dirname, resolve } from 'node:path';
import { UserError } from '../../model/errors';
import type { Problem } from '../../model/service';
import { exists, listFolder, readBounded, realPathOf } from '../../system/files';
import { decodeText } from '../../formats/text';
import { stemOf, type UnitName } from './specifiers';
import { parseUnitFile, type Setting } from './unit-file';

/** An earlier one wins. */
const SYSTEM_FOLDERS = ['/etc', '/run', '/usr/local/lib', '/usr/lib', '/lib'].map((top) => `${top}/systemd/system`);

export interface LoadedUnit {
  path: string;
  settings: Setting[];
  problems: Problem[];
}

/** A unit that is installed takes drop-ins and sockets from all of systemd's folders, and any other from its own. */
export function foldersAround(path: string): string[] {
  return SYSTEM_FOLDERS.includes(dirname(resolve(path))) ? SYSTEM_FOLDERS : [dirname(path)];
}

function ownNames(name: UnitName, type: string): string[] {
  return [...new Set([stemOf(name), ...(name.instance === undefined ? [] : [`${name.prefix}@`])])].map(
    (stem) => `${stem}.${type}`,
  );
}

export function findUnit(folders: string[], name: UnitName, type: string): string | undefined {
  return ownNames(name, type)
    .flatMap((file) => folders.map((folder) => `${folder}/${file}`))
    .find(exists);
}

/** In the order of their file names. Of two with one name, the more specific counts. */
function dropInsOf(folders: string[], name: UnitName, type: string): string[] {
  const families = [...name.prefix.matchAll(/-/g)].map(({ index }) => `${name.prefix.slice(0, index + 1)}.${type}`);
  const owners = [...ownNames(name, type), ...families.reverse(), type];
  const byName = new Map<string, string>();
  for (const folder of folders.flatMap((each) => owners.map((owner) => `${each}/${owner}.d`)))
    for (const file of listFolder(folder))
      if (/^[^.].*\.conf$/.test(file) && !byName.has(file)) byName.set(file, `${folder}/${file}`);
  return [...byName].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, path]) => path);
}

export function isMasked(path: string): boolean {
  return realPathOf(path) === '/dev/null';
}

export function loadUnit(path: string, folders: string[], name: UnitName, type: string): LoadedUnit {
  if (isMasked(path)) throw new UserError(`${path}: the unit is masked, as a link to /dev/null: name its real file`);
  const files = [path, ...dropInsOf(folders, name, type)].map((file) =>
    parseUnitFile(decodeText(readBounded(file)), file),
  );
  return {
    path,
    settings: files.flatMap(({ settings }) => settings),
    problems: files.flatMap(({ problems }) => problems),
  };
}
