import { lstatSync, renameSync, unlinkSync } from 'node:fs';
import { dirname } from 'node:path';

function discard(draft: string): void {
  if (lstatSync(draft, { throwIfNoEntry: false })) unlinkSync(draft);
}

/**
 * Has `make` create a hidden draft beside `path`, and renames it into place. Readers get the old file or the new one,
 * never a part, and a program that runs from the old one goes on. It needs no addon, since it installs the addon too.
 *
 * `writer` names the draft. Writers that hold a lock share a name, so that each clears up after one that was killed.
 */
export function replaceByRename(path: string, make: (draft: string) => void, writer = String(process.pid)): void {
  const draft = `${dirname(path)}/.new.${writer}`;
  discard(draft);
  try {
    make(draft);
    renameSync(draft, path);
  } catch (error) {
    discard(draft);
    throw error;
  }
}
