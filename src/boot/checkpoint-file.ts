import { bestEffort, readJson, replaceFile } from '../system/files';
import { bootIdentity } from '../system/processes';
import type { Root } from '../roots/root';
import type { Checkpoint } from './step-queue';

const checkpointFile = (root: Root): string => `${root.secret}/init.json`;

export function saveCheckpoint(root: Root, checkpoint: Checkpoint): void {
  bestEffort(() => replaceFile(checkpointFile(root), JSON.stringify({ boot: bootIdentity(), checkpoint }), 0o600));
}

/** Undefined when there is none from this boot. */
export function loadCheckpoint(root: Root): Checkpoint | undefined {
  const saved = readJson(checkpointFile(root)) as { boot?: string; checkpoint?: Checkpoint } | undefined;
  return saved?.boot === bootIdentity() && Array.isArray(saved.checkpoint?.steps) ? saved.checkpoint : undefined;
}
