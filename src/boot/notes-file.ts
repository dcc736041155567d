import { readOptional, replaceFile, tolerant } from '../system/files';
import { bootIdentity } from '../system/processes';
import type { Root } from '../system/root';
import type { Notes } from './agenda';

/** A newer release reads what an older one wrote, after `openrc-shutdown --reexec`: fields may only be added. */
const notesFile = (root: Root): string => `${root.secret}/init.json`;

export function saveNotes(root: Root, notes: Notes): void {
  tolerant(() => replaceFile(notesFile(root), JSON.stringify({ boot: bootIdentity(), notes }), 0o600));
}

/** Undefined when there are none from this boot. */
export function loadNotes(root: Root): Notes | undefined {
  try {
    const { boot, notes } = JSON.parse(readOptional(notesFile(root)) ?? '') as { boot: string; notes: Notes };
    return boot === bootIdentity() && Array.isArray(notes.steps) ? notes : undefined;
  } catch {
    return undefined;
  }
}
