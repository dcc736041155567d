import { bestEffort, readJson, replaceFile } from '../system/files';
import { bootIdentity } from '../system/processes';
import type { Root } from '../roots/root';
import type { Checkpoint } from './step-queue';

/** A newer release reads what an older one wrote, after `openrc-shutdown --reexec`: fields may only be added. */
const checkpointFile = (root: Root): string => `${root.secret}/init.json`;

export function saveCheckpoint(root: Root, checkpoint: Checkpoint): void {
  bestEffort(() =>
    replaceFile(checkpointFile(root), JSON.stringify({ boot: bootIdentity(), notes: checkpoint }), 0o600),
  );
}

/** Undefined when there is none from this boot. */
export function loadCheckpoint(root: Root): Checkpoint | undefined {
  const saved = readJson(checkpointFile(root)) as { boot?: string; notes?: Checkpoint } | undefined;
  return saved?.boot === bootIdentity() && Array.isArray(saved.notes?.steps) ? saved.notes : undefined;
}
