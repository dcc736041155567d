/** What a container's init has yet to show when it executes itself anew. No log has a command's lines. */
import type { Channel } from '../model/launch';
import type { Root } from '../roots/root';
import { bestEffort, readJson, removeFile, replaceFile, writeFile } from '../system/files';
import { NATIVE_FOLDER } from '../system/home';
import { bootIdentity } from '../system/processes';
import { spawnSimple } from '../system/spawn';

export interface Handover {
  /** Ready to be written. It may begin in the middle of a record. */
  unshown: string;
  /** Whose pipes were being read. */
  names: string[];
  /** By the path of a pipe, the beginning of a line whose end has not come yet. */
  unfinished: Record<string, string>;
}

const fileOf = ({ secret }: Root): string => `${secret}/init.unshown`;
const anchorOf = ({ secret }: Root): string => `${secret}/init.anchor`;

/** A named pipe that nobody has open loses its contents, and its writer may exit before the next process reads. */
function keepOpen(root: Root, pipes: string[]): void {
  writeFile(anchorOf(root), '', 0o600);
  const channels: Record<number, Channel> = { 0: { kind: 'null' }, 2: { kind: 'null' } };
  channels[1] = { kind: 'ours', path: anchorOf(root) };
  for (const [index, path] of pipes.entries()) channels[3 + index] = { kind: 'ours', path };
  spawnSimple({ program: `${NATIVE_FOLDER}/anchor`, argv: ['unitrc-anchor'], env: {}, newSession: true, channels });
}

/** False when there is no room for it. */
export function handOver(root: Root, handover: Handover): boolean {
  bestEffort(() => keepOpen(root, Object.keys(handover.unfinished)));
  const save = (): boolean => {
    replaceFile(fileOf(root), JSON.stringify({ boot: bootIdentity(), handover }), 0o600);
    return true;
  };
  return bestEffort(save) ?? false;
}

/** `resume` must open the pipes. */
export function takeOver(root: Root, resume: (handover: Handover) => void): void {
  const saved = readJson(fileOf(root)) as { boot: string; handover: Handover } | undefined;
  if (!saved) return;
  if (saved.boot === bootIdentity()) resume(saved.handover);
  for (const path of [fileOf(root), anchorOf(root)]) removeFile(path);
}
