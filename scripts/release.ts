/**
 * Makes the download from dist/: release/unitrc-VERSION-linux-ARCH.tar.gz, and its checksum. It holds a built tree with
 * its own Node and glibc. Nothing in it depends on when, where or by whom it was built.
 */
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { Compiler } from '../src/install/compile';
import { nodeOfTree } from '../src/install/node-command';
import { partsUnder, verifyRelease } from '../src/install/node-runtime';
import { programLinks } from '../src/install/program-links';
import { FIXED_TIME, writePart, type Part } from '../src/install/releases';
import { UserError, messageOf } from '../src/model/errors';
import { VERSION } from '../src/model/version';
import { SQLITE, shippedSqlite } from '../src/system/addon-files';
import { makeFolder, writeFile } from '../src/system/files';
import { HOME, LOADER, STANDALONE } from '../src/system/home';
import { TOOLCHAINS, canRun } from './build-package';
import { LICENSES, licensesFor, type Copied } from './release-licenses';
import { CarriedNode, locate } from './release-node';

const PROJECT = resolve(__dirname, '..');

/** Version 12 is compiled for one Node, so it can only be the one that the build has made. */
function sqliteFor({ path, architecture, versions }: CarriedNode): Part {
  const shipped = shippedSqlite(architecture, 'glibc');
  if (Number(versions.napi) >= 10 && shipped)
    return { kind: 'file', name: `native/${SQLITE[13].file}`, source: shipped };
  const name = `native/${SQLITE[12].file}`;
  if (architecture === process.arch && versions.modules === process.versions.modules)
    return { kind: 'file', name, source: `${HOME}/${name}` };
  throw new UserError(`SQLite is not built for ${path}, which is Node ${versions.node}; give --node 22.14 or later`);
}

/** The executables but PAM's are static, to run beside any C library. Returns a file of musl's, if they hold that. */
function compileInto(folder: string, { architecture, compiler }: CarriedNode): Copied[] {
  const musl = TOOLCHAINS[architecture]?.musl;
  const hasMusl = musl !== undefined && canRun(musl);
  makeFolder(folder);
  new Compiler(hasMusl ? musl : compiler, '-static').executables(folder);
  new Compiler(compiler, '-s').preload(folder);
  new Compiler(compiler, '-s').addon(`${folder}/addon.node`);
  new Compiler(compiler, '-s').pam(folder, 'glibc');
  if (hasMusl) new Compiler(musl, '-s').pam(folder, 'musl');
  else console.warn(`Without ${musl}, this download opens no PAM session on musl`);
  return hasMusl ? [{ name: 'the C library in native/', source: locate(musl) }] : [];
}

function makeTree(tree: string, node: CarriedNode): void {
  const parts: Part[] = [
    ...['js', 'sh', 'share'].flatMap(partsUnder),
    ...Object.entries(programLinks()).map(([name, target]): Part => ({ kind: 'link', name, target })),
    ...['cache', 'empty'].map((name): Part => ({ kind: 'folder', name })),
    ...['LICENSE', 'CHANGELOG.md'].map((name): Part => ({ kind: 'file', name, source: `${PROJECT}/${name}` })),
    { kind: 'file', name: 'README.txt', source: `${__dirname}/download-readme.txt` },
    sqliteFor(node),
    ...node.parts,
  ];
  for (const part of parts) writePart(tree, part);
  writeFile(`${tree}/${STANDALONE}`, 'This file tells unitrc that its folder is no part of a system installation.\n');
  writeFile(`${tree}/${dirname(LOADER)}/replaces`, node.replaces);

  const linkedIn = compileInto(`${tree}/native`, node);
  const copied = node.parts.filter((part) => part.kind === 'file');
  const { parts: licenses, list, unlicensed } = licensesFor([...copied, ...linkedIn], node.versions.node);
  for (const part of licenses) writePart(tree, part);
  makeFolder(`${tree}/${LICENSES}`);
  writeFile(`${tree}/${LICENSES}/ORIGINS.txt`, list);
  if (unlicensed.length > 0)
    console.warn(`Do not pass this download on: no licence was found for ${unlicensed.join(', ')}`);
  verifyRelease(tree, nodeOfTree(tree, node.emulator));
}

/** Without the variables by which a user gives tar and gzip more options. */
function pack(folder: string, name: string): void {
  const options = { cwd: folder, env: { PATH: process.env.PATH, LC_ALL: 'C' } };
  const fixed = ['--sort=name', `--mtime=@${FIXED_TIME}`, '--owner=0', '--group=0', '--numeric-owner'];
  execFileSync('tar', ['--format=gnu', ...fixed, '--mode=a-st,u=rwX,go=rX', '-cf', `${name}.tar`, name], options);
  execFileSync('gzip', ['--no-name', `${name}.tar`], options);
}

function main(): void {
  const { values } = parseArgs({ options: { node: { type: 'string' }, out: { type: 'string' } } });
  // npm runs a script in the project's folder, wherever it was called.
  const given = (path: string): string => resolve(process.env.INIT_CWD ?? '.', path);
  const node = new CarriedNode(given(values.node ?? process.execPath));
  const out = given(values.out ?? `${PROJECT}/release`);
  const name = `unitrc-${VERSION}-linux-${node.architecture}`;
  const file = `${name}.tar.gz`;
  mkdirSync(out, { recursive: true });
  const work = mkdtempSync(`${out}/.new-`);
  try {
    makeTree(`${work}/${name}`, node);
    pack(work, name);
    const bytes = readFileSync(`${work}/${file}`);
    writeFile(`${work}/${file}.sha256`, `${createHash('sha256').update(bytes).digest('hex')}  ${file}\n`);
    for (const each of [file, `${file}.sha256`]) renameSync(`${work}/${each}`, `${out}/${each}`);
    console.log(`${out}/${file}: ${(bytes.length / 1e6).toFixed(1)} MB, with Node ${node.versions.node}`);
  } finally {
    rmSync(work, { recursive: true, force: true });
  }
}

try {
  main();
} catch (error) {
  console.error(`release: ${messageOf(error)}`);
  process.exitCode = 1;
}
