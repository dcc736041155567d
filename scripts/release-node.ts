/** The Node that a download carries, and what it takes to run it on a machine that has no glibc. */
import { execFileSync } from 'node:child_process';
import { existsSync, readSync, realpathSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import { nodeRunBy } from '../src/install/node-command';
import { C_LIBRARY, copyOfNode, librariesAmong } from '../src/install/node-runtime';
import type { Part } from '../src/install/releases';
import { UserError } from '../src/model/errors';
import { explained, withFile } from '../src/system/files';
import { LOADER } from '../src/system/home';
import { TOOLCHAINS, canRun } from './build-package';

/** By ELF's number for the machine. `loader` is where every glibc system has it. */
const ARCHITECTURES = new Map([
  [62, { name: 'x64', loader: '/lib64/ld-linux-x86-64.so.2', emulator: 'qemu-x86_64' }],
  [183, { name: 'arm64', loader: '/lib/ld-linux-aarch64.so.1', emulator: 'qemu-aarch64' }],
]);

/**
 * What glibc may load later. The first four look up users and hosts, and only stubs are left of the next ones, which an
 * addon may still name.
 */
const LOADED_LATER = [
  'libnss_files.so.2',
  'libnss_compat.so.2',
  'libnss_dns.so.2',
  'libresolv.so.2',
  'libdl.so.2',
  'libpthread.so.0',
  'librt.so.1',
  'libutil.so.1',
];

interface Facts {
  versions: { node: string; napi: string; modules: string };
  defines?: string[];
  glibc?: string;
  sharedObjects: string[];
}

const PRINT_FACTS = `const { header, sharedObjects } = process.report.getReport();
JSON.stringify({
  versions: process.versions,
  defines: process.config.target_defaults?.defines,
  glibc: header.glibcVersionRuntime,
  sharedObjects,
})`;

function architectureOf(path: string): { name: string; loader: string; emulator: string } {
  const header = Buffer.alloc(20);
  explained(`cannot read ${path}`, () => withFile(path, 'r', (fd) => readSync(fd, header)));
  const isElf = header.toString('latin1', 0, 4) === '\x7fELF';
  const architecture = isElf && ARCHITECTURES.get(header.readUInt16LE(18));
  if (!architecture) throw new UserError(`${path} is not an executable for Linux on x64 or arm64`);
  return architecture;
}

function required(program: string, path: string): string {
  if (canRun(program)) return program;
  throw new UserError(`a download with ${path} needs ${program}; docs/contributing/releasing.md says where it is`);
}

export function locate(program: string): string {
  return execFileSync('sh', ['-c', 'command -v "$0"', program], { encoding: 'utf8' }).trim();
}

export class CarriedNode {
  readonly path: string;
  readonly architecture: string;
  readonly versions: Facts['versions'];
  /** The C compiler for its architecture and glibc. */
  readonly compiler: string;
  /** What runs its programs on this machine. Empty for the machine's own architecture. */
  readonly emulator: string[];
  /** Node, its libraries and glibc. */
  readonly parts: Part[];
  /** The text of glibc/replaces, which native/node.c reads. */
  readonly replaces: string;

  constructor(given: string) {
    const { name, loader, emulator } = architectureOf(given);
    const isForeign = name !== process.arch;
    this.path = realpathSync(given);
    this.architecture = name;
    this.compiler = required(isForeign ? (TOOLCHAINS[name]?.glibc ?? '') : 'cc', given);
    this.emulator = isForeign ? [locate(required(emulator, given))] : [];

    // The other architecture's glibc is the one that came with its compiler.
    const ownLoader = isForeign ? this.compilersFile(basename(loader)) : loader;
    const start = isForeign ? [...this.emulator, ownLoader, '--library-path', dirname(ownLoader)] : [];
    const { versions, defines, glibc, sharedObjects } = this.ask(start);
    if (!glibc)
      throw new UserError(
        `${given} is not built for glibc; give --node one that is, and the download runs on musl too`,
      );
    if (parseInt(versions.node) < 20)
      throw new UserError(`${given} is Node ${versions.node}; unitrc needs 20 or later`);
    this.versions = versions;
    this.replaces = `${glibc.split('.')[1]} ${loader}\n`;

    const folder = dirname(sharedObjects.find((path) => basename(path) === 'libc.so.6') ?? '');
    const loaded = sharedObjects.filter((path) => /^lib/.test(basename(path)) && C_LIBRARY.test(basename(path)));
    const later = LOADED_LATER.map((file) => `${folder}/${file}`).filter((path) => existsSync(path));
    this.parts = [
      ...copyOfNode(this.path, librariesAmong(sharedObjects), defines),
      { kind: 'file', name: LOADER, source: ownLoader },
      ...[...new Set([...loaded, ...later])].map((source): Part => ({
        kind: 'file',
        name: `${dirname(LOADER)}/${basename(source)}`,
        source,
      })),
    ];
  }

  private compilersFile(name: string): string {
    const path = execFileSync(this.compiler, [`-print-file-name=${name}`], { encoding: 'utf8' }).trim();
    return explained(`${this.compiler} has no ${name}`, () => realpathSync.native(path));
  }

  private ask(start: string[]): Facts {
    const { status, stdout, stderr, error } = nodeRunBy([...start, this.path], {})('-p', PRINT_FACTS);
    if (status !== 0 || !stdout.startsWith('{'))
      throw new UserError(`${this.path} does not run as a Node: ${error?.message ?? stderr.trim()}`);
    return JSON.parse(stdout) as Facts;
  }
}
