/**
 * Compiles src/native. Files named addon*.c make the addon, one with a main() is an executable, and both get the rest.
 * preload.c is a library of its own, and pam.c a program that is built for each C library.
 */
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readFileSync, readdirSync, rmSync } from 'node:fs';
import { homedir } from 'node:os';
import { basename, dirname } from 'node:path';
import { UserError, attempt } from '../model/errors';
import { splitWords } from '../model/patterns';
import { PROTOCOL } from '../model/version';
import { pamProgramName, type Libc } from '../system/addon-files';
import { HOME, PRELOAD } from '../system/home';
import { replaceByRename } from '../system/replace';
import { STARTUP_FLAGS, SUPERVISOR_FLAGS } from './node-flags';

const SOURCES = `${HOME}/../src/native`;
const PRELOAD_SOURCE = 'preload.c';
/** pam_exec runs it as root with variables that the user may have set, and a loader would obey their LD_PRELOAD. */
const SESSION_SOURCE = 'session.c';
const PAM_SOURCE = 'pam.c';
const listForC = (texts: string[]): string => texts.map((text) => `"${text}",`).join('');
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
  `-DPROTOCOL="${PROTOCOL}"`,
  `-DNODE_FLAGS=${listForC(STARTUP_FLAGS)}`,
  `-DSUPERVISOR_FLAGS=${listForC(SUPERVISOR_FLAGS)}`,
];

/** Beside compiled files, it holds `hashOfSources()`. */
export const SOURCES_RECORD = 'sources.sha256';

export function hashOfSources(): string {
  const hash = createHash('sha256').update(FLAGS.join());
  for (const name of readdirSync(SOURCES).sort()) hash.update(name).update(readFileSync(`${SOURCES}/${name}`));
  return hash.digest('hex');
}

function nodeHeaders(): string {
  const prefixes = [
    process.env.npm_config_nodedir,
    dirname(dirname(process.execPath)),
    `${homedir()}/.cache/node-gyp/${process.versions.node}`,
    '/usr',
  ];
  const found = prefixes.map((prefix) => `${prefix}/include/node`).find((folder) => existsSync(`${folder}/node_api.h`));
  if (!found)
    throw new UserError("Node's headers are missing; install them (nodejs-dev on Alpine, libnode-dev on Debian)");
  return found;
}

function sourceFiles(): Record<'addon' | 'programs' | 'shared', string[]> {
  const all = readdirSync(SOURCES).filter(
    (name) => name.endsWith('.c') && ![PRELOAD_SOURCE, PAM_SOURCE].includes(name),
  );
  const addon = all.filter((name) => name.startsWith('addon'));
  const programs = all.filter((name) => /^int main\(/m.test(readFileSync(`${SOURCES}/${name}`, 'utf8')));
  return { addon, programs, shared: all.filter((name) => !addon.includes(name) && !programs.includes(name)) };
}

export class Compiler {
  /** Each may hold several words, as CC and CFLAGS do. */
  constructor(
    private readonly command = process.env.CC,
    private readonly flags = process.env.CFLAGS,
  ) {}

  /**
   * Static where the C library allows, since the executor and the relay run for every daemon. With musl, as in a
   * release, they start sooner still: glibc first asks the processor about its caches, which is slow in a virtual machine.
   */
  executables(folder: string): void {
    const { programs, shared } = sourceFiles();
    const withMusl = this.command || this.flags ? [] : [['musl-gcc', ...FLAGS, '-static', '-s']];
    const statically = [...withMusl, this.line('-static', '-s')];
    for (const name of programs.filter((each) => each !== SESSION_SOURCE))
      compile(`${folder}/${basename(name, '.c')}`, [name, ...shared], [...statically, this.line()]);
    const session = `${folder}/${basename(SESSION_SOURCE, '.c')}`;
    attempt(
      () => compile(session, [SESSION_SOURCE, ...shared], statically),
      (why) => {
        rmSync(session, { force: true });
        console.warn(`rc-session is left out, as it is safe only when linked with a static C library: ${why}`);
      },
    );
  }

  /** It names no C library, and so loads beside either. */
  preload(folder: string): void {
    compile(`${folder}/${PRELOAD}`, [PRELOAD_SOURCE], [this.line('-shared', '-fPIC', '-nostdlib', '-s')]);
  }

  /** `libc` is the one that this compiler links to. Before 2.34, glibc has dlopen in libdl. */
  pam(folder: string, libc: Libc): void {
    compile(`${folder}/${pamProgramName(libc)}`, [PAM_SOURCE], [this.line('-s', '-Wl,--no-as-needed', '-ldl')]);
  }

  addon(output: string): void {
    const { addon, shared } = sourceFiles();
    const line = this.line('-shared', '-fPIC', '-fvisibility=hidden', `-I${nodeHeaders()}`);
    compile(output, [...addon, ...shared], [line]);
  }

  private line(...extra: string[]): string[] {
    return [...splitWords(this.command || 'cc'), ...FLAGS, ...splitWords(this.flags), ...extra];
  }
}

/** Tries each command line in turn. The result arrives by rename, since the old one may be running. */
function compile(output: string, sources: string[], attempts: string[][]): void {
  const paths = sources.map((name) => `${SOURCES}/${name}`);
  replaceByRename(output, (draft) => {
    let complaint = '';
    for (const [program = '', ...args] of attempts) {
      const { status, error, stderr } = spawnSync(program, [...args, ...paths, '-o', draft], { encoding: 'utf8' });
      if (status === 0) return;
      complaint = error
        ? `cannot run ${program}; install a C compiler (build-essential on Debian, build-base on Alpine)`
        : `cannot compile ${output}:\n${stderr}`;
    }
    throw new UserError(complaint);
  });
}
