/** Builds what depends on this machine and this Node: the C, the links in bin/, and V8's code caches. It runs without the addon. */
import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, renameSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { homedir } from 'node:os';
import { dirname, join, relative } from 'node:path';
import { UserError } from '../model/errors';
import { COMMANDS, COMMAND_ALIASES, HELPERS, OUTPUT_HELPERS } from '../model/programs';
import { HOME } from '../system/home';
import { writeCodeCaches } from './code-cache';

const SOURCES = `${HOME}/../src/native`;
const FLAGS = [
  '-std=gnu11',
  '-O2',
  '-Wall',
  '-Wextra',
  '-D_GNU_SOURCE',
  '-D_FILE_OFFSET_BITS=64',
  '-fstack-protector-strong',
];
const QUICK_START = [
  // Seeding V8's hashes anew guards against floods of crafted keys, which no command takes.
  '--no-rehash-snapshot',
  // V8 maps its builtins beside its own code. On overlayfs, as in a container, it copies their 1.7 MB instead.
  '--no-short-builtin-calls',
  // Each fresh page costs a fault, which is dear in a virtual machine. A small nursery is used again instead.
  '--max-semi-space-size=1',
  '--no-parallel-scavenge',
];
const EXECUTABLES = {
  command: ['command', 'node'],
  relay: ['relay', 'node', 'steps'],
  keeper: ['keeper', 'node', 'steps'],
};
const ADDON = ['addon', 'addon-process', 'addon-descriptors', 'addon-files', 'addon-heads', 'addon-machine', 'steps'];

function nodeHeaders(): string {
  const prefixes = [
    process.env.npm_config_nodedir,
    join(dirname(process.execPath), '..'),
    `${homedir()}/.cache/node-gyp/${process.versions.node}`,
    '/usr',
  ];
  const found = prefixes.map((prefix) => `${prefix}/include/node`).find((folder) => existsSync(`${folder}/node_api.h`));
  if (!found)
    throw new UserError("Node's headers are missing; install them (nodejs-dev on Alpine, libnode-dev on Debian)");
  return found;
}

/** Tries each set of extra flags in turn. The result arrives by rename, since the old one may be running. */
function compile(name: string, sources: string[], attempts: string[][]): void {
  const [compiler = 'cc', ...given] = `${process.env.CC || 'cc'} ${FLAGS.join(' ')} ${process.env.CFLAGS ?? ''}`
    .trim()
    .split(/\s+/);
  const output = `${HOME}/native/${name}`;
  let complaint = '';
  for (const extra of attempts) {
    const { status, error, stderr } = spawnSync(
      compiler,
      [...given, ...sources.map((source) => `${SOURCES}/${source}.c`), ...extra, '-o', `${output}.new`],
      { encoding: 'utf8' },
    );
    if (error)
      throw new UserError(
        `cannot run ${compiler}; install a C compiler (build-essential on Debian, build-base on Alpine)`,
      );
    if (status === 0) return renameSync(`${output}.new`, output);
    complaint = stderr;
  }
  throw new UserError(`cannot compile ${name}:\n${complaint}`);
}

function link(target: string, path: string): void {
  rmSync(path, { force: true });
  symlinkSync(target, path);
}

function linkPrograms(): void {
  for (const name of [...COMMANDS, ...Object.keys(COMMAND_ALIASES)]) link('../native/command', `${HOME}/bin/${name}`);
  link('../native/keeper', `${HOME}/bin/openrc-init`);
  for (const name of HELPERS) link('../native/relay', `${HOME}/bin/${name}`);
  for (const name of OUTPUT_HELPERS) link('../sh/output-helper.sh', `${HOME}/bin/${name}`);
  link(process.execPath, `${HOME}/node`);
  const sqlite = dirname(createRequire(`${HOME}/`).resolve('better-sqlite3/package.json'));
  link(relative(`${HOME}/native`, `${sqlite}/build/Release/better_sqlite3.node`), `${HOME}/native/better_sqlite3.node`);
}

export function main(): number {
  for (const folder of ['native', 'bin', 'cache', 'empty']) mkdirSync(`${HOME}/${folder}`, { recursive: true });
  const flags = QUICK_START.filter((flag) => spawnSync(process.execPath, [flag, '-e', '']).status === 0);
  const tuning = [`-DNODE_FLAGS=${flags.map((flag) => `"${flag}",`).join('')}`];
  writeFileSync(`${HOME}/native/node-flag`, flags.join(' '));
  // A static executable starts in half the time, and a helper is run for every daemon.
  for (const [name, sources] of Object.entries(EXECUTABLES))
    compile(name, sources, [[...tuning, '-static', '-s'], tuning]);
  compile('addon.node', ADDON, [['-shared', '-fPIC', '-fvisibility=hidden', `-I${nodeHeaders()}`]]);
  linkPrograms();
  const problem = writeCodeCaches();
  if (problem) console.warn(`unitrc: a trial run failed, so commands will start more slowly: ${problem}`);
  return 0;
}
