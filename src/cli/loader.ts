/** js/main.js: all that Node loads the usual way. The rest comes from bundles, compiled with V8's code cache. */
import { readFileSync } from 'node:fs';
import { Script } from 'node:vm';
import { CodeCache } from '../install/code-cache';
import { recordNodeFlags } from '../install/node-flags';

type Wrapper = (module: { exports: unknown }, require: (id: string) => unknown, folder: string) => void;

/** Set by the bundler. */
declare const UNITRC_BUNDLE_HASHES: Record<string, string>;

const BUNDLE_PREFIX = 'bundle:';
/** For these the action follows the service's name. */
const SERVICE_PROGRAMS = ['rc-service', 'service', 'openrc-run', 'runscript', 'unitscript'];
const loaded = new Map<string, unknown>();

function loadBundle(name: string, cacheName: string, use: string): unknown {
  if (loaded.has(name)) return loaded.get(name);
  const filename = `${__dirname}/${name}.bundle.js`;
  const cache = new CodeCache(cacheName, filename, UNITRC_BUNDLE_HASHES[name] ?? '');
  const script = new Script(readFileSync(filename, 'latin1'), { filename, cachedData: cache.data });
  cache.refreshAtExit(script, use);
  const bundle = { exports: {} };
  (script.runInThisContext() as Wrapper)(bundle, load, __dirname);
  loaded.set(name, bundle.exports);
  return bundle.exports;
}

function load(id: string): unknown {
  const name = id.slice(BUNDLE_PREFIX.length);
  // eslint-disable-next-line @typescript-eslint/no-require-imports
  return id.startsWith(BUNDLE_PREFIX) ? loadBundle(name, `${name}.bundle`, '') : require(id);
}

/** Each program has its own cache, since loading functions that it never runs would cost what the cache saves. */
export function run(program: string, args: string[]): void {
  if (process.execArgv.length === 0) process.on('exit', () => recordNodeFlags());
  const action = args.filter((word) => !word.startsWith('-'))[SERVICE_PROGRAMS.includes(program) ? 1 : 0] ?? '';
  const commands = loadBundle('commands', program.replace(/[^\w-]/g, '_'), action.slice(0, 32));
  (commands as typeof import('./dispatch')).dispatch(program, args);
}

if (require.main === module) run(process.argv[2] ?? '', process.argv.slice(3));
