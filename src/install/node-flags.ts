/**
 * Flags that shorten Node's start. A later Node may drop one and would then refuse to start, so native/node.c passes
 * only those that a file in cache/ lists as accepted by that very executable.
 */
import { readFileSync } from 'node:fs';
import { CARRIES_NODE, HOME, NODE } from '../system/home';
import { CACHE_FOLDER, fileVersion, mayWriteCaches, writeCacheFile } from './cache-folder';
import { nodeOfTree, nodeRunBy, type RunNode } from './node-command';

export const STARTUP_FLAGS = [
  // Seeding V8's hashes anew guards against floods of crafted keys, which no command takes.
  '--no-rehash-snapshot',
  // V8 maps its builtins beside its own code. On overlayfs, as in a container, it copies their 1.7 MB instead.
  '--no-short-builtin-calls',
  // A command ends before the optimising compiler has paid for itself.
  '--no-opt',
  // A runlevel's steps live long enough to be copied several times in a smaller nursery. Only a large one makes it grow.
  '--min-semi-space-size=4',
  '--max-semi-space-size=16',
  '--no-parallel-scavenge',
];

/**
 * The supervisor mostly sleeps, so memory counts for more than speed: no optimising compiler, a tight heap, few threads.
 * native/keeper.c starts it again without these if Node refuses one.
 */
export const SUPERVISOR_FLAGS = [
  '--no-opt',
  '--min-semi-space-size=1',
  '--max-semi-space-size=1',
  '--optimize-for-size',
  '--expose-gc',
  '--v8-pool-size=1',
];

const BAD_OPTION_STATUS = 9;

const recordFor = (folder: string, node: string): string => `${folder}/node-flags.${fileVersion(node)}`;

/** A line for each flag: the flag itself, or the flag after `no `. */
const lineFor = (flag: string, isAccepted: boolean): string => `${isAccepted ? '' : 'no '}${flag}`;

function isRecorded(record: string): boolean {
  try {
    const lines = readFileSync(record, 'utf8').split('\n');
    return STARTUP_FLAGS.every((flag) => lines.includes(lineFor(flag, true)) || lines.includes(lineFor(flag, false)));
  } catch {
    return false;
  }
}

/** Asks this process's Node which flags it accepts, unless that is on record. */
export function recordNodeFlags(): void {
  const record = recordFor(CACHE_FOLDER, NODE);
  if (isRecorded(record) || !mayWriteCaches()) return;
  const { LD_LIBRARY_PATH } = process.env;
  writeRecord(record, CARRIES_NODE ? nodeOfTree(HOME) : nodeRunBy([NODE], { LD_LIBRARY_PATH }));
}

/** The same for the Node of a tree that is being made. */
export function recordFlagsOfTree(home: string, runNode: RunNode): void {
  writeRecord(recordFor(`${home}/cache`, `${home}/node`), runNode);
}

function writeRecord(record: string, runNode: RunNode): void {
  const statusWith = (...flags: string[]): number | null => runNode(...flags, '-e', '').status;
  const acceptsAll = statusWith(...STARTUP_FLAGS) === 0;
  const statuses = STARTUP_FLAGS.map((flag) => (acceptsAll ? 0 : statusWith(flag)));
  // Any other failure, such as a limit on processes, says nothing about the flag.
  if (statuses.every((status) => status === 0 || status === BAD_OPTION_STATUS))
    writeCacheFile(record, STARTUP_FLAGS.map((flag, at) => `${lineFor(flag, !statuses[at])}\n`).join(''));
}
