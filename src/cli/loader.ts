/**
 * js/main.js: all that Node loads the usual way. The rest comes from bundles, with V8's code cache, which spares
 * each command the parsing and compiling that would otherwise be most of its time. A cache holds only the functions
 * that its program ran in a rehearsal (install/code-cache.ts), since loading the others would cost as much again.
 */
import { readFileSync, renameSync, writeFileSync } from 'node:fs';
import { Script } from 'node:vm';

type Wrapper = (module: { exports: unknown }, require: (id: string) => unknown, folder: string) => void;

const BUNDLE_PREFIX = 'bundle:';
/** The supervisor runs under flags of its own, and `openrc` parses no options and shows no status. */
const OWN_CACHES = ['openrc', 'supervisor'];
const loaded = new Map<string, unknown>();

/** V8 accepts a cache only under the flags that it was made with. */
const cachePath = (name: string): string =>
  `${__dirname}/../cache/${name}${process.execArgv.length > 0 ? '.tuned' : ''}`;

function readCache(path: string): Buffer | undefined {
  try {
    return readFileSync(path);
  } catch {
    return undefined;
  }
}

function writeCache(path: string, script: Script): void {
  writeFileSync(`${path}.${process.pid}`, script.createCachedData());
  renameSync(`${path}.${process.pid}`, path);
}

function loadBundle(name: string, cache = name): unknown {
  if (loaded.has(name)) return loaded.get(name);
  const filename = `${__dirname}/${name}.bundle.js`;
  const source = readFileSync(filename, 'latin1');
  const script = new Script(source, { filename, cachedData: readCache(cachePath(cache)) });
  if (process.env.UNITRC_REHEARSAL) process.on('exit', () => writeCache(cachePath(cache), script));
  const bundle = { exports: {} };
  (script.runInThisContext() as Wrapper)(bundle, load, __dirname);
  loaded.set(name, bundle.exports);
  return bundle.exports;
}

function load(id: string): unknown {
  const name = id.slice(BUNDLE_PREFIX.length);
  // eslint-disable-next-line @typescript-eslint/no-require-imports
  return id.startsWith(BUNDLE_PREFIX) ? loadBundle(name) : require(id);
}

export function run(program: string, args: string[]): void {
  const cache = OWN_CACHES.includes(program) ? program : 'commands';
  (loadBundle('commands', cache) as typeof import('./dispatch')).dispatch(program, args);
}

if (require.main === module) run(process.argv[2] ?? '', process.argv.slice(3));
