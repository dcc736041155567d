/** Makes the package's main export in dist/js: one CommonJS file, which `import` can name too, and its types. */
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { build, type BuildOptions } from 'esbuild';
import ts from 'typescript';

const SOURCES = resolve(__dirname, '../src/library');
/** Only these may appear in the library's signatures. */
const PUBLIC = ['index', 'api', 'error'];

/** A file at a time, which takes a fraction of the time that checking the project would. */
function writeTypes(folder: string): void {
  mkdirSync(folder, { recursive: true });
  for (const name of PUBLIC) {
    const fileName = `${SOURCES}/${name}.ts`;
    const { outputText, diagnostics = [] } = ts.transpileDeclaration(readFileSync(fileName, 'utf8'), { fileName });
    const [problem] = diagnostics;
    if (problem) throw new Error(`${fileName}: ${ts.flattenDiagnosticMessageText(problem.messageText, '\n')}`);
    writeFileSync(`${folder}/${name}.d.ts`, outputText);
  }
}

export async function buildLibrary(common: BuildOptions, folder: string): Promise<void> {
  // SQLite's addon is handed to it, so it never loads `bindings`.
  await build({
    ...common,
    entryPoints: [`${SOURCES}/index.ts`],
    outfile: `${folder}/library.js`,
    external: ['bindings'],
  });
  writeTypes(`${folder}/types`);
}
