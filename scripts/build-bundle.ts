/**
 * Makes js/bundle.js, the code of all commands, and js/main.js, which loads it.
 *
 * V8 pays for each function at a script's top level whether it runs or not, and esbuild's own bundle has them all
 * there. So esbuild splits the code into chunks, and each chunk becomes a function that runs when it is first needed.
 */
import { isAscii } from 'node:buffer';
import { createHash } from 'node:crypto';
import { mkdirSync, writeFileSync } from 'node:fs';
import { basename } from 'node:path';
import { build, transform, type BuildOptions, type Metafile, type OutputFile, type Plugin } from 'esbuild';

/** The ES modules that our code loads by `require`. As entry points they are put off, as a dynamic import's are. */
const REQUIRED = { unitscript: 'src/formats/unitscript/index.ts', upgrade: 'src/control/upgrade.ts', chalk: 'chalk' };

const slimming: Plugin = {
  name: 'slimming',
  setup(bundler) {
    // Libraries load these, and we never use them.
    bundler.onResolve({ filter: /^(node:child_process|bindings)$/ }, ({ importer }) =>
      /node_modules\/(commander|better-sqlite3)\//.test(importer) ? { path: 'unused', namespace: 'unused' } : undefined,
    );
    bundler.onLoad({ filter: /./, namespace: 'unused' }, () => ({ contents: 'module.exports = {}' }));
    bundler.onResolve({ filter: new RegExp(`(^|/)(${Object.keys(REQUIRED).join('|')})$`) }, ({ kind, path }) =>
      kind === 'require-call' ? { path: `./${basename(path)}.js`, external: true } : undefined,
    );
  },
};

/**
 * A chunk as a method that returns its exports. Imports are copied, which is right since no module assigns to an export.
 * A chunk that is imported without a name does not run, since no module is imported for its effects.
 */
function methodOf({ path, text }: OutputFile): string {
  const body = text
    .replace(/^import "[^"]+";$/gm, '')
    .replace(/^import ([\w$]+) from ("[^"]+");$/gm, 'var $1 = require($2);')
    .replace(
      /^import (\{[^}]*\}) from ("[^"]+");$/gm,
      (_line, names: string, id: string) => `var ${names.replaceAll(' as ', ': ')} = require(${id});`,
    )
    .replace(/\bimport\(("[^"]+")\)/g, 'importLater($1)')
    .replace(
      /^export (\{[^}]*\});$/m,
      (_line, names: string) => `return ${names.replace(/([\w$]+) as ([\w$]+)/g, '$2: $1')};`,
    );
  return `"./${basename(path)}"() {\n${body}}`;
}

/** cli/loader.ts calls the function. */
function link(chunks: OutputFile[]): string {
  return `(function (module, requireOfNode, __dirname) {
    "use strict";
    var chunks = { __proto__: null, ${chunks.map(methodOf).join(',\n')} };
    var loaded = new Map();
    function require(id) {
      if (!loaded.has(id)) loaded.set(id, id in chunks ? chunks[id]() : requireOfNode(id));
      return loaded.get(id);
    }
    var importLater = (id) => Promise.resolve(id).then(require);
    module.exports = require("./dispatch.js");
  })`;
}

/** esbuild would assign the exports of such a module only as it is required, after they have been copied. */
function requireEntryPoints({ inputs }: Metafile): void {
  const imports = Object.values(inputs).flatMap((input) => input.imports);
  const missed = imports.find(({ kind, path }) => kind === 'require-call' && inputs[path]?.format === 'esm');
  if (missed) throw new Error(`${missed.path} is loaded by require, so REQUIRED must list it`);
}

/** Returns the list of what went into the bundle. */
export async function buildBundle(common: BuildOptions, folder: string): Promise<Metafile> {
  const { outputFiles, metafile } = await build({
    ...common,
    entryPoints: { dispatch: 'src/cli/dispatch.ts', ...REQUIRED },
    plugins: [slimming],
    format: 'esm',
    splitting: true,
    chunkNames: '[hash]',
    outdir: folder,
    write: false,
    metafile: true,
    // `methodOf` needs each import and export on lines of its own.
    minifyIdentifiers: true,
    minifySyntax: true,
  });
  requireEntryPoints(metafile);
  const { code } = await transform(link(outputFiles), { minifyWhitespace: true, target: common.target });
  // cli/loader.ts reads it as Latin-1.
  if (!isAscii(Buffer.from(code))) throw new Error('the bundle is not ASCII; escape what is in a regular expression');
  mkdirSync(folder, { recursive: true });
  writeFileSync(`${folder}/bundle.js`, code);
  const hash = createHash('sha256').update(code).digest('hex').slice(0, 16);
  await build({
    ...common,
    entryPoints: ['src/cli/loader.ts'],
    outfile: `${folder}/main.js`,
    minify: true,
    define: { ...common.define, UNITRC_BUNDLE_HASH: JSON.stringify(hash) },
  });
  return metafile;
}
