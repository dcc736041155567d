/**
 * js/main.js: all that Node loads the usual way. The rest comes from bundles, with V8's code cache, which spares
 * each command the parsing and compiling that would otherwise be most of its time. A cache holds only the functions
 * that its program ran in a rehearsal (install/code-cache.ts), since loading the others would cost as much again.
 */
import { readFileSync, renameSync, writeFileSync } from 'node:fs';
import { Script } from 'node:vm';

type Wrapper = (module: { exports: unknown }, require: (id: string) => unknown, folder: string) => void;

/** Of native/addon-files.c. */
interface Mapper {
  mapLatin1?(path: string): string | undefined;
  mapBytes?(path: string): Buffer | undefined;
}

const BUNDLE_PREFIX = 'bundle:';
/** The supervisor runs under flags of its own, and `openrc` parses no options and shows no status. */
const OWN_CACHES = ['openrc', 'supervisor'];
const loaded = new Map<string, unknown>();

/** V8 accepts a cache only under the flags that it was made with. */
const cachePath = (name: string): string =>
  `${__dirname}/../cache/${name}${process.execArgv.length > 0 ? '.tuned' : ''}`;

/** Mapping a file spares two copies of it. There is no addon until `build-native` has run, or only an older one. */
function loadMapper(): Mapper {
  const addon = { exports: {} };
  try {
    process.dlopen(addon, `${__dirname}/../native/addon.node`);
  } catch {
    // Whatever needs the addon says how to build it.
  }
  return addon.exports;
}

const mapper = loadMapper();

/** By rename, since another process may have the old one mapped. */
function writeCache(path: string, script: Script): void {
  writeFileSync(`${path}.${process.pid}`, script.createCachedData());
  renameSync(`${path}.${process.pid}`, path);
}

function loadBundle(name: string, cache = name): unknown {
  if (loaded.has(name)) return loaded.get(name);
  const filename = `${__dirname}/${name}.bundle.js`;
  const source = mapper.mapLatin1?.(filename) ?? readFileSync(filename, 'latin1');
  const script = new Script(source, { filename, cachedData: mapper.mapBytes?.(cachePath(cache)) });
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

function isQuick(program: string, args: string[]): boolean {
  const words = args.filter((word) => !word.startsWith('-'));
  return (
    program === 'rc-status' ||
    program === 'rc-update' ||
    (program === 'rc-service' && words.length === 2 && words[1] === 'status')
  );
}

export function run(program: string, args: string[]): void {
  const runWhole = (): void =>
    (
      loadBundle('commands', OWN_CACHES.includes(program) ? program : 'commands') as typeof import('./dispatch')
    ).dispatch(program, args);
  if (isQuick(program, args)) (loadBundle('quick') as typeof import('./quick')).dispatch(program, args, runWhole);
  else runWhole();
}

if (require.main === module) run(process.argv[2] ?? '', process.argv.slice(3));
