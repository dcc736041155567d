/**
 * Flags that shorten Node's start. A later Node may drop one and would then refuse to start, so native/node.c passes
 * only those that a file in cache/ lists as accepted by that very executable.
 */
import { readFileSync } from 'node:fs';
import { CACHE_FOLDER, fileVersion, mayWriteCaches, writeCacheFile } from './cache-folder';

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

const recordIn = (folder: string): string => `${folder}/node-flags.${fileVersion(process.execPath)}`;

/** A line for each flag: the flag itself, or the flag after `no `. */
const lineFor = (flag: string, isAccepted: boolean): string => `${isAccepted ? '' : 'no '}${flag}`;

function isRecorded(folder: string): boolean {
  try {
    const lines = readFileSync(recordIn(folder), 'utf8').split('\n');
    return STARTUP_FLAGS.every((flag) => lines.includes(lineFor(flag, true)) || lines.includes(lineFor(flag, false)));
  } catch {
    return false;
  }
}

/** Asks this process's Node which flags it accepts, unless that is on record. A copy keeps its original's record. */
export function recordNodeFlags(folder = CACHE_FOLDER): void {
  if (isRecorded(folder) || !mayWriteCaches(folder)) return;
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- loading it takes every command a few milliseconds
  const { spawnSync } = require('node:child_process') as typeof import('node:child_process');
  const env = { LD_LIBRARY_PATH: process.env.LD_LIBRARY_PATH, LD_PRELOAD: process.env.LD_PRELOAD };
  const statusWith = (...flags: string[]): number | null =>
    spawnSync(process.execPath, [...flags, '-e', ''], { env, stdio: 'ignore' }).status;
  const acceptsAll = statusWith(...STARTUP_FLAGS) === 0;
  const statuses = STARTUP_FLAGS.map((flag) => (acceptsAll ? 0 : statusWith(flag)));
  // Any other failure, such as a limit on processes, says nothing about the flag.
  if (statuses.every((status) => status === 0 || status === BAD_OPTION_STATUS))
    writeCacheFile(recordIn(folder), STARTUP_FLAGS.map((flag, at) => `${lineFor(flag, !statuses[at])}\n`).join(''));
}
