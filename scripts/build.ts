/**
 * Makes dist/: all that is the same on every machine, and then the native parts. With the operand git, pack or publish
 * (prepare.mjs), those are made for a package and not for this checkout.
 */
import { isAscii } from 'node:buffer';
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import {
  chmodSync,
  cpSync,
  lstatSync,
  mkdirSync,
  readFileSync,
  readdirSync,
  readlinkSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { build, type BuildOptions, type Plugin } from 'esbuild';
import { bin } from '../package.json';
import { buildLibrary } from './build-library';
import { buildPrebuilt, buildStubs, removePackageParts } from './build-package';
import { licensesOf } from './licenses';

const PROJECT = resolve(__dirname, '..');
const DIST = join(PROJECT, 'dist');

/** Keeps out of start-up what a library loads and we never use. */
const slimming: Plugin = {
  name: 'slimming',
  setup(bundler) {
    bundler.onResolve({ filter: /^(node:child_process|bindings)$/ }, ({ importer }) =>
      /node_modules\/(commander|better-sqlite3)\//.test(importer) ? { path: 'unused', namespace: 'unused' } : undefined,
    );
    bundler.onLoad({ filter: /./, namespace: 'unused' }, () => ({ contents: 'module.exports = {}' }));
  },
};

function hashOfSources(): string {
  const hash = createHash('sha256');
  for (const name of readdirSync(`${PROJECT}/src`, { recursive: true, encoding: 'utf8' }).sort())
    if (/\.(ts|sh)$/.test(name)) hash.update(readFileSync(`${PROJECT}/src/${name}`));
  return hash.digest('hex').slice(0, 12);
}

const COMMON: BuildOptions = {
  absWorkingDir: PROJECT,
  bundle: true,
  platform: 'node',
  target: 'node20',
  format: 'cjs',
  define: { UNITRC_BUNDLED: 'true', UNITRC_SOURCES: JSON.stringify(hashOfSources()) },
  logLevel: 'warning',
};

function write(path: string, text: string, mode = 0o644): void {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text);
  chmodSync(path, mode);
}

async function buildJavaScript(): Promise<void> {
  const outfile = `${DIST}/js/bundle.js`;
  const { metafile } = await build({
    ...COMMON,
    entryPoints: ['src/cli/dispatch.ts'],
    plugins: [slimming],
    metafile: true,
    outfile,
    // cli/loader.ts reads it as Latin-1, and calls the function.
    charset: 'ascii',
    banner: { js: '(function (module, require, __dirname) {' },
    footer: { js: '})' },
    supported: { 'dynamic-import': false },
    minify: true,
  });
  const bundle = readFileSync(outfile);
  if (!isAscii(bundle)) throw new Error(`${outfile} is not ASCII; escape what is in a regular expression`);
  const hash = createHash('sha256').update(bundle).digest('hex').slice(0, 16);
  await build({
    ...COMMON,
    entryPoints: ['src/cli/loader.ts'],
    outfile: `${DIST}/js/main.js`,
    define: { ...COMMON.define, UNITRC_BUNDLE_HASH: JSON.stringify(hash) },
  });
  write(`${DIST}/share/bundled-licenses.txt`, licensesOf(PROJECT, metafile));
  write(`${DIST}/js/import.js`, 'module.exports = (url) => import(url);\n');
  write(`${DIST}/js/package.json`, '{ "type": "commonjs" }\n');
  for (const [name, path] of Object.entries(bin))
    write(
      join(DIST, path.replace(/^dist/, '')),
      `#!/usr/bin/env node\nrequire('../main.js').run('${name}', process.argv.slice(2));\n`,
      0o755,
    );
}

/** A shell reads these for every action, so what is only for people stays behind. */
function buildShell(): void {
  for (const name of readdirSync(`${PROJECT}/src/shell`)) {
    const text = readFileSync(`${PROJECT}/src/shell/${name}`, 'utf8');
    write(`${DIST}/sh/${name}`, text.replace(/^\t*(#( .*)?)?\n/gm, ''), text.startsWith('#!') ? 0o755 : 0o644);
  }
}

/** What an installation puts in /etc. Links go in a list, since npm packs none; the examples stay out. */
function buildStock(): void {
  const links: Record<string, string> = {};
  const folders = [
    'init.d',
    'conf.d',
    ...readdirSync(`${PROJECT}/runlevels`).map((runlevel) => `runlevels/${runlevel}`),
  ];
  for (const path of [
    'rc.conf',
    ...folders.flatMap((folder) => readdirSync(`${PROJECT}/${folder}`).map((name) => `${folder}/${name}`)),
  ]) {
    if (/^(example-|\.)/.test(basename(path))) continue;
    const source = `${PROJECT}/${path}`;
    if (!lstatSync(source).isSymbolicLink()) cpSync(source, `${DIST}/share/stock/${path}`);
    else links[path] = path.startsWith('runlevels/') ? `/etc/init.d/${basename(path)}` : readlinkSync(source);
  }
  write(`${DIST}/share/stock/links.json`, JSON.stringify(links, undefined, 1));
}

function runNode(...args: string[]): void {
  const { status } = spawnSync(process.execPath, args, { stdio: 'inherit' });
  if (status !== 0) process.exit(status ?? 1);
}

async function main(): Promise<void> {
  for (const folder of ['js', 'sh', 'share']) rmSync(`${DIST}/${folder}`, { recursive: true, force: true });
  await buildJavaScript();
  await buildLibrary(COMMON, `${DIST}/js`);
  buildShell();
  buildStock();
  cpSync(`${PROJECT}/src/install/hooks`, `${DIST}/share/hooks`, { recursive: true });
  cpSync(`${PROJECT}/src/boot/pam.d`, `${DIST}/share/pam.d`, { recursive: true });
  cpSync(`${PROJECT}/man`, `${DIST}/share/man`, { recursive: true });
  removePackageParts();
  const purpose = process.argv[2];
  if (purpose === 'git' || purpose === 'pack' || purpose === 'publish') {
    buildPrebuilt(purpose);
    buildStubs();
    // npm packs no empty folder, and a shell's `*` does not see this file.
    write(`${DIST}/empty/.keep`, '');
  } else {
    runNode(`${DIST}/js/main.js`, 'build-native');
  }
  // In a process of its own, since it loads the commands, and they need the addon that has only now been built.
  runNode(...process.execArgv, `${__dirname}/write-completions.ts`);
}

void main();
