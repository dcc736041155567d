/**
 * js/main.js: all that Node loads the usual way. The rest comes from bundles, with V8's code cache, which spares
 * each command the parsing and compiling that would otherwise be most of its time.
 */
import { readFileSync } from 'node:fs';
import { Script } from 'node:vm';

type Wrapper = (module: { exports: unknown }, require: (id: string) => unknown, folder: string) => void;

export const BUNDLE_PREFIX = 'bundle:';

export function compileBundle(name: string, cachedData?: Buffer): Script {
  const filename = `${__dirname}/${name}.bundle.js`;
  return new Script(readFileSync(filename, 'latin1'), { filename, cachedData });
}

function cacheOf(name: string): Buffer | undefined {
  try {
    return readFileSync(`${__dirname}/../cache/${name}`);
  } catch {
    return undefined;
  }
}

const loaded = new Map<string, unknown>();

function load(id: string): unknown {
  // eslint-disable-next-line @typescript-eslint/no-require-imports
  if (!id.startsWith(BUNDLE_PREFIX)) return require(id);
  if (!loaded.has(id)) {
    const name = id.slice(BUNDLE_PREFIX.length);
    const bundle = { exports: {} };
    (compileBundle(name, cacheOf(name)).runInThisContext() as Wrapper)(bundle, load, __dirname);
    loaded.set(id, bundle.exports);
  }
  return loaded.get(id);
}

export function run(program: string, args: string[]): void {
  (load(`${BUNDLE_PREFIX}commands`) as typeof import('./dispatch')).dispatch(program, args);
}

if (require.main === module) run(process.argv[2] ?? '', process.argv.slice(3));
