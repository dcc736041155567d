/** js/main.js: all that Node loads the usual way. The rest comes from the bundle, compiled with V8's code cache. */
import { readFileSync } from 'node:fs';
import { Script } from 'node:vm';
import { CodeCache } from '../install/code-cache';
import { recordNodeFlags } from '../install/node-flags';

type Wrapper = (module: { exports: unknown }, require: (id: string) => unknown, folder: string) => void;

/** Set by the bundler. */
declare const UNITRC_BUNDLE_HASH: string;

/** For these the action follows the service's name. */
const SERVICE_PROGRAMS = ['rc-service', 'service', 'openrc-run', 'runscript', 'unitscript'];

export function run(program: string, args: string[]): void {
  if (process.execArgv.length === 0) process.on('exit', () => recordNodeFlags());
  const action = args.filter((word) => !word.startsWith('-'))[SERVICE_PROGRAMS.includes(program) ? 1 : 0] ?? '';
  // The system's services run code that a project's never do.
  const use = `${process.env.RC_ROOT ? 'project' : 'system'} ${action.slice(0, 32)}`;
  const filename = `${__dirname}/bundle.js`;
  // Each program has its own cache, since loading functions that it never runs would cost what a cache saves.
  const cache = new CodeCache(program.replace(/[^\w-]/g, '_'), filename, UNITRC_BUNDLE_HASH);
  const script = new Script(readFileSync(filename, 'latin1'), { filename, cachedData: cache.data });
  cache.refreshAtExit(script, use);
  const bundle = { exports: {} };
  (script.runInThisContext() as Wrapper)(bundle, require, __dirname);
  (bundle.exports as typeof import('./dispatch')).dispatch(program, args);
}

if (require.main === module) run(process.argv[2] ?? '', process.argv.slice(3));
