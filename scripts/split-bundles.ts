/**
 * Splits the commands into a few bundles, so that a query does not pay for loading the code that starts services.
 * Each module is in one bundle only. A bundle exports a table of its modules, and the others import through that.
 */
import { readFileSync } from 'node:fs';
import { relative } from 'node:path';
import { build, type BuildOptions, type Metafile, type Plugin } from 'esbuild';

const ENTRY = 'src/cli/dispatch.ts';
const TABLE = 'table';

/** Each bundle takes these modules and all that they import statically, unless an earlier one has. */
const ROOTS: Record<string, RegExp> = {
  commands: /^src\/cli\/(dispatch|rc-status|rc-service|rc-update)\.ts$|^node_modules\/chalk\//,
  services: RegExp(
    [
      '^src/cli/(openrc|openrc-run|unitscript|service-change|service-own-command|rc-update-deptree)\\.ts$',
      '^src/helpers/(states|values|files|checkpath|daemon-tools/.*)\\.ts$',
      '^src/(query/refresh\\.ts$|runners/)',
      '^node_modules/better-sqlite3',
    ].join('|'),
  ),
  // All of it, since it may still run when the package has been replaced.
  supervisor: /^src\/(cli\/supervisor\.ts$|supervisor\/)/,
  tools: /./,
};

type Graph = Metafile['inputs'];

function assignModules(graph: Graph): Map<string, string> {
  const owners = new Map<string, string>();
  for (const [bundle, roots] of Object.entries(ROOTS)) {
    const queue = Object.keys(graph).filter((path) => roots.test(path));
    for (const path of queue) {
      if (owners.has(path) || !graph[path]) continue;
      owners.set(path, bundle);
      const { imports, format } = graph[path];
      for (const each of imports) if (each.kind === 'import-statement' || format === 'cjs') queue.push(each.path);
    }
  }
  return owners;
}

/** The names that each ES module exports. */
async function exportsOf(options: BuildOptions, paths: string[]): Promise<Map<string, string[]>> {
  const { metafile } = await build({
    absWorkingDir: options.absWorkingDir,
    entryPoints: paths,
    format: 'esm',
    outdir: 'unwritten',
    logLevel: 'error',
    write: false,
    metafile: true,
  });
  return new Map(Object.values(metafile.outputs).map(({ entryPoint = '', exports }) => [entryPoint, exports]));
}

/** `default` is no name for a variable, so each export gets another. */
function bindings(names: string[], separator: string, isReversed = false): string {
  return names.map((name) => (isReversed ? `_${name}${separator}${name}` : `${name}${separator}_${name}`)).join();
}

/** By bundle, what to add to `options` to build it. */
export async function splitBundles(options: BuildOptions): Promise<Record<string, BuildOptions>> {
  const project = options.absWorkingDir ?? '';
  const graph = (await build({ ...options, entryPoints: [ENTRY], write: false, metafile: true })).metafile.inputs;
  const owners = assignModules(graph);
  const importedAcross = Object.entries(graph).flatMap(([importer, { imports }]) =>
    imports.flatMap(({ path }) => (owners.has(path) && owners.get(path) !== owners.get(importer) ? [path] : [])),
  );
  const shared = [...new Set([ENTRY, ...importedAcross])].filter((path) => !path.endsWith('.json'));
  const exported = await exportsOf(
    options,
    shared.filter((path) => graph[path]?.format !== 'cjs'),
  );

  const tableOf = (bundle: string): string => {
    const own = shared.filter((path) => owners.get(path) === bundle);
    return `module.exports = {${own.map((path) => `'${path}': () => require('${TABLE}:${path}').default`).join()}}`;
  };
  // A plain object, since a module's namespace would cost a getter for each name.
  const entryOf = (path: string, names = exported.get(path)): string =>
    names
      ? `import {${bindings(names, ' as ')}} from './${path}'; export default {${bindings(names, ': ')}}`
      : `export default require('./${path}')`;
  const standInFor = (path: string, names = exported.get(path)): string => {
    const module = `require('bundle:${owners.get(path)}')['${path}']()`;
    return names
      ? `const {${bindings(names, ': ')}} = ${module}; export {${bindings(names, ' as ', true)}}`
      : `module.exports = ${module}`;
  };
  const linking = (bundle: string): Plugin => ({
    name: 'linking',
    setup(bundler) {
      bundler.onResolve({ filter: /^bundle:/ }, ({ path }) => ({ path, external: true }));
      bundler.onResolve({ filter: RegExp(`^${TABLE}:`) }, ({ path }) => ({
        path: path.slice(TABLE.length + 1),
        namespace: TABLE,
      }));
      bundler.onLoad({ filter: /./, namespace: TABLE }, ({ path }) => ({
        contents: entryOf(path),
        resolveDir: project,
      }));
      bundler.onLoad({ filter: /./, namespace: 'file' }, (file) => {
        const path = relative(project, file.path);
        return shared.includes(path) && owners.get(path) !== bundle ? { contents: standInFor(path) } : undefined;
      });
    },
  });
  // A stand-in copies each value once, and would miss a later assignment.
  const mutable = [...exported.keys()].find((path) => /^export let /m.test(readFileSync(`${project}/${path}`, 'utf8')));
  if (mutable) throw new Error(`${mutable} exports a variable, which cannot be shared between bundles`);
  return Object.fromEntries(
    Object.keys(ROOTS).map((bundle) => [
      bundle,
      {
        stdin: { contents: tableOf(bundle), resolveDir: project },
        plugins: [linking(bundle), ...(options.plugins ?? [])],
      },
    ]),
  );
}
