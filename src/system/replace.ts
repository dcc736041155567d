import { lstatSync, renameSync, unlinkSync } from 'node:fs';
import { dirname } from 'node:path';

export const draftOf = (path: string, writer = String(process.pid)): string => `${dirname(path)}/.new.${writer}`;

function discard(draft: string): void {
  if (lstatSync(draft, { throwIfNoEntry: false })) unlinkSync(draft);
}

/**
 * Has `make` create a hidden draft beside `path`, and renames it into place. Readers get the old file or the new one,
 * never a part, and a program that runs from the old one goes on. It needs no addon, since it installs the addon too.
 *
 * `writer` names the draft. Writers that hold a lock share a name, so that each clears up after one that was killed.
 */
export function replaceByRename(path: string, make: (draft: string) => void, writer?: string): void {
  const draft = draftOf(path, writer);
  discard(draft);
  try {
    make(draft);
    renameSync(draft, path);
  } catch (error) {
    discard(draft);
    throw error;
  }
}
