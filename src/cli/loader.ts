/** js/main.js: all that Node loads the usual way. The rest comes from bundles, compiled with V8's code cache. */
import { readFileSync } from 'node:fs';
import { Script } from 'node:vm';
import { CodeCache } from '../install/code-cache';
import { recordNodeFlags } from '../install/node-flags';

type Wrapper = (module: { exports: unknown }, require: (id: string) => unknown, folder: string) => void;

/** scripts/split-bundles.ts makes this table. */
type FirstBundle = { 'src/cli/dispatch.ts': () => typeof import('./dispatch') };

/** Set by the bundler. */
declare const UNITRC_BUNDLE_HASHES: Record<string, string>;

const BUNDLE_PREFIX = 'bundle:';
const FIRST_BUNDLE = 'commands';
/** Every program runs the same functions of these, so they share one cache. */
const PARSERS = ['unitscript', 'croner', 'commander'];
/** For these the action follows the service's name. */
const SERVICE_PROGRAMS = ['rc-service', 'service', 'openrc-run', 'runscript', 'unitscript'];

/** Each program has its own caches, since loading functions that it never runs would cost what a cache saves. */
function loaderFor(program: string, use: string): (id: string) => unknown {
  const loaded = new Map<string, unknown>();
  const loadBundle = (name: string): unknown => {
    const filename = `${__dirname}/${name}.bundle.js`;
    const isShared = PARSERS.includes(name);
    const cacheName = isShared ? `${name}.bundle` : name === FIRST_BUNDLE ? program : `${program}.${name}`;
    const cache = new CodeCache(cacheName, filename, UNITRC_BUNDLE_HASHES[name] ?? '');
    const script = new Script(readFileSync(filename, 'latin1'), { filename, cachedData: cache.data });
    cache.refreshAtExit(script, isShared ? '' : use);
    const bundle = { exports: {} };
    (script.runInThisContext() as Wrapper)(bundle, load, __dirname);
    return bundle.exports;
  };
  const load = (id: string): unknown => {
    // eslint-disable-next-line @typescript-eslint/no-require-imports
    if (!id.startsWith(BUNDLE_PREFIX)) return require(id);
    if (!loaded.has(id)) loaded.set(id, loadBundle(id.slice(BUNDLE_PREFIX.length)));
    return loaded.get(id);
  };
  return load;
}

export function run(program: string, args: string[]): void {
  if (process.execArgv.length === 0) process.on('exit', () => recordNodeFlags());
  const action = args.filter((word) => !word.startsWith('-'))[SERVICE_PROGRAMS.includes(program) ? 1 : 0] ?? '';
  // The system's services run code that a project's never do.
  const use = `${process.env.RC_ROOT ? 'project' : 'system'} ${action.slice(0, 32)}`;
  const load = loaderFor(program.replace(/[^\w-]/g, '_'), use);
  (load(BUNDLE_PREFIX + FIRST_BUNDLE) as FirstBundle)['src/cli/dispatch.ts']().dispatch(program, args);
}

if (require.main === module) run(process.argv[2] ?? '', process.argv.slice(3));
