/**
 * What a package has and a checkout does not need: the addons and executables, and scripts in the place of links.
 * With these and the bundle, the package depends on no other. It must stay so: before npm 12, a global install from
 * git loses a package's dependencies (prepare.mjs).
 */
import { spawnSync } from 'node:child_process';
import { copyFileSync, mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { Compiler, SOURCES_RECORD, hashOfSources } from '../src/install/compile';
import { programLinks } from '../src/install/program-links';
import { ownLibc, prebuiltAddonName, prebuiltSqliteName, shippedSqlite, type Libc } from '../src/system/addon-files';
import { HOME } from '../src/system/home';

type Compilers = Partial<Record<Libc, string>>;

/** From Debian's gcc, musl-tools, gcc-aarch64-linux-gnu and musl-dev:arm64. */
export const TOOLCHAINS: Record<string, Required<Compilers>> = {
  x64: { glibc: 'x86_64-linux-gnu-gcc', musl: 'x86_64-linux-musl-gcc' },
  arm64: { glibc: 'aarch64-linux-gnu-gcc', musl: 'aarch64-linux-musl-gcc' },
};

export const canRun = (compiler: string): boolean => spawnSync(compiler, ['--version']).status === 0;

export function removePackageParts(): void {
  for (const name of readdirSync(HOME))
    if (/^(prebuilt-|stubs$)/.test(name)) rmSync(`${HOME}/${name}`, { recursive: true });
}

function compileFor(architecture: string, compilers: Compilers): void {
  const folder = `${HOME}/prebuilt-${architecture}`;
  mkdirSync(folder);
  // Static executables run beside either C library, and musl's are a tenth of the size.
  // musl protects no RELRO segment in a static executable, and aligning one pads the file.
  const forBoth = new Compiler(compilers.musl ?? compilers.glibc, compilers.musl && '-Os -Wl,-z,norelro');
  forBoth.executables(folder);
  forBoth.preload(folder);
  for (const [libc, compiler] of Object.entries(compilers) as [Libc, string][]) {
    new Compiler(compiler, '-s').addon(`${folder}/${prebuiltAddonName(libc)}`);
    new Compiler(compiler, '-Os').pam(folder, libc);
    const sqlite = shippedSqlite(architecture, libc);
    if (sqlite) copyFileSync(sqlite, `${folder}/${prebuiltSqliteName(libc)}`);
  }
  writeFileSync(`${folder}/${SOURCES_RECORD}`, hashOfSources());
}

/** For this machine always, and for the others if `purpose` wants them and their compilers are here. */
export function buildPrebuilt(purpose: 'git' | 'pack' | 'publish'): void {
  const chosen: Record<string, Compilers> = { [process.arch]: { [ownLibc()]: process.env.CC || 'cc' } };
  for (const [architecture, compilers] of Object.entries(purpose === 'git' ? {} : TOOLCHAINS)) {
    for (const [libc, compiler] of Object.entries(compilers) as [Libc, string][]) {
      if (chosen[architecture]?.[libc]) continue;
      if (canRun(compiler)) (chosen[architecture] ??= {})[libc] = compiler;
      else if (purpose === 'publish')
        throw new Error(`a release needs ${compiler}; docs/contributing/releasing.md says where it is`);
      else
        console.warn(
          `without ${compiler}, this package must be compiled where it is installed on ${architecture} ${libc}`,
        );
    }
  }
  for (const [architecture, compilers] of Object.entries(chosen)) compileFor(architecture, compilers);
}

/** Runs the executable that a link would lead to, under the link's name. */
const RUN_PREBUILT = `case $(command -p uname -m) in
x86_64) unitrc_folder=\${0%/*}/../prebuilt-x64 ;;
aarch64) unitrc_folder=\${0%/*}/../prebuilt-arm64 ;;
*) unitrc_folder=\${0%/*}/../prebuilt-${process.arch} ;;
esac
exec "$unitrc_folder/command" "$unitrc_folder/PROGRAM" "\${0##*/}" "$@"`;

/** npm packs no links, and an install script, which would make them, may not be allowed to run. */
export function buildStubs(): void {
  mkdirSync(`${HOME}/stubs`);
  for (const [path, target] of Object.entries(programLinks())) {
    if (!path.startsWith('bin/')) continue;
    const program = /^\.\.\/native\/(.*)/.exec(target)?.[1];
    const body = program ? RUN_PREBUILT.replace('PROGRAM', program) : `. "\${0%/*}/${target}"`;
    writeFileSync(`${HOME}/stubs/${path.slice('bin/'.length)}`, `#!/bin/sh\n${body}\n`, { mode: 0o755 });
  }
}
