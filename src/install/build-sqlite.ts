/**
 * Gets SQLite's addon for a Node that has no prebuilt one. Version 12 is no dependency of the package, because npm
 * would then compile it for every Node; it is fetched here when it is needed.
 */
import { spawnSync } from 'node:child_process';
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname } from 'node:path';
import { devDependencies } from '../../package.json';
import { UserError } from '../model/errors';
import { SQLITE, SQLITE_MAJOR, findDependency } from '../system/addon-files';

/** The JavaScript of these exact versions is in our bundle. */
const VERSION = {
  12: devDependencies['better-sqlite3'],
  13: devDependencies['better-sqlite3-13'].replace(/.*@/, ''),
}[SQLITE_MAJOR];

/** The script of 12 downloads a binary if there is one, and compiles otherwise. */
const BUILD_SCRIPT = { 12: 'install', 13: 'build-release' }[SQLITE_MAJOR];
const BINARY = 'build/Release/better_sqlite3.node';

/** In a process of its own, since a bad addon may crash it. */
export function canLoad(path: string): boolean {
  const args = ['-e', 'process.dlopen({ exports: {} }, process.argv[1])', path];
  return existsSync(path) && spawnSync(process.execPath, args, { stdio: 'ignore' }).status === 0;
}

/** For this Node, and free of the settings of an npm that is installing us. */
function npm(folder: string, ...args: string[]): void {
  const prefix = dirname(dirname(process.execPath));
  const inherited = Object.entries(process.env).filter(
    ([name]) =>
      !/^npm_config_(global|location|prefix|local_prefix|allow_scripts|workspaces?|omit|dry_run)$/i.test(name),
  );
  const env = {
    JOBS: 'max',
    ...Object.fromEntries(inherited),
    PATH: `${dirname(process.execPath)}:${process.env.PATH}`,
    ...(existsSync(`${prefix}/include/node/node.h`) && { npm_config_nodedir: prefix }),
  };
  const { status, error, stderr } = spawnSync('npm', args, { cwd: folder, env, encoding: 'utf8', maxBuffer: Infinity });
  if (status === 0) return;
  throw new UserError(
    `cannot build better-sqlite3 ${VERSION} for Node ${process.version}. It takes npm and its registry, a C++ compiler, ` +
      `make and python3. Node 22.14 and later need none of these on x64 and arm64.\n` +
      (error?.message ?? stderr.trim().split('\n').slice(-25).join('\n')),
  );
}

function installedPackage(): string | undefined {
  const folder = findDependency(SQLITE[SQLITE_MAJOR].packageName);
  const manifest = folder && (JSON.parse(readFileSync(`${folder}/package.json`, 'utf8')) as { version: string });
  return manifest && manifest.version === VERSION ? folder : undefined;
}

/** Calls `keep` with the addon's path, which may be a temporary one. */
export function buildSqlite(keep: (path: string) => void): void {
  const installed = installedPackage();
  if (installed && canLoad(`${installed}/${BINARY}`)) return keep(`${installed}/${BINARY}`);
  console.warn(`unitrc: building better-sqlite3 ${VERSION} for Node ${process.version}, which may take a few minutes`);
  // A checkout has the package, and keeps the result there through a rebuild of dist/.
  if (installed) {
    npm(installed, 'run', BUILD_SCRIPT);
    return keep(`${installed}/${BINARY}`);
  }
  const work = mkdtempSync(`${tmpdir()}/unitrc-sqlite-`);
  try {
    writeFileSync(`${work}/package.json`, JSON.stringify({ dependencies: { 'better-sqlite3': VERSION } }));
    npm(work, 'install', '--ignore-scripts', '--no-audit', '--no-fund');
    const folder = `${work}/node_modules/better-sqlite3`;
    npm(folder, 'run', BUILD_SCRIPT);
    keep(`${folder}/${BINARY}`);
  } finally {
    rmSync(work, { recursive: true, force: true });
  }
}
