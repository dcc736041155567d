/** Builds what depends on this machine and this Node: the C and the links in bin/. It runs without the addon. */
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import {
  existsSync,
  mkdirSync,
  readFileSync,
  readdirSync,
  renameSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { createRequire } from 'node:module';
import { homedir } from 'node:os';
import { dirname, join, relative } from 'node:path';
import { UserError } from '../model/errors';
import { COMMANDS, COMMAND_ALIASES, HELPERS, OUTPUT_HELPERS } from '../model/programs';
import { HOME } from '../system/home';

const SOURCES = `${HOME}/../src/native`;
const FLAGS = [
  '-std=gnu11',
  '-O2',
  '-Wall',
  '-Wextra',
  '-D_GNU_SOURCE',
  '-D_FILE_OFFSET_BITS=64',
  '-fstack-protector-strong',
  '-ffunction-sections',
  '-Wl,--gc-sections',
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
      [...given, ...sources.map((source) => `${SOURCES}/${source}`), ...extra, '-o', `${output}.new`],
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

/** addon*.c make the addon, a file with a main() is an executable, and each of those gets the remaining files. */
function compileAll(): void {
  const sources = readdirSync(SOURCES).filter((name) => name.endsWith('.c'));
  const addon = sources.filter((name) => name.startsWith('addon'));
  const programs = sources.filter((name) => /^int main\(/m.test(readFileSync(`${SOURCES}/${name}`, 'utf8')));
  const shared = sources.filter((name) => !addon.includes(name) && !programs.includes(name));
  const flags = QUICK_START.filter((flag) => spawnSync(process.execPath, [flag, '-e', '']).status === 0);
  const tuning = [`-DNODE_FLAGS=${flags.map((flag) => `"${flag}",`).join('')}`];
  writeFileSync(`${HOME}/native/node-flag`, flags.join(' '));
  // A static executable starts in half the time, and a helper is run for every daemon.
  for (const name of programs) compile(name.slice(0, -2), [name, ...shared], [[...tuning, '-static', '-s'], tuning]);
  compile('addon.node', [...addon, ...shared], [['-shared', '-fPIC', '-fvisibility=hidden', `-I${nodeHeaders()}`]]);
}

function hashOfInputs(): string {
  const hash = createHash('sha256').update([process.version, process.env.CC, process.env.CFLAGS, ...FLAGS].join());
  for (const name of readdirSync(SOURCES).sort()) hash.update(name).update(readFileSync(`${SOURCES}/${name}`));
  return hash.digest('hex');
}

export function main(): number {
  for (const folder of ['native', 'bin', 'cache', 'empty']) mkdirSync(`${HOME}/${folder}`, { recursive: true });
  const [record, inputs] = [`${HOME}/native/.inputs`, hashOfInputs()];
  if (!existsSync(record) || readFileSync(record, 'utf8') !== inputs) {
    rmSync(record, { force: true });
    compileAll();
    writeFileSync(record, inputs);
  }
  linkPrograms();
  return 0;
}
