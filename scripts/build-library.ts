/** Makes the package's main export in dist/js: one CommonJS file, which `import` can name too, and its types. */
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { build, type BuildOptions } from 'esbuild';

const SOURCES = resolve(__dirname, '../src/library');
/** Only these may appear in the library's signatures. */
const PUBLIC = ['index', 'api', 'error'];

/** Loading TypeScript takes longer than the rest of the build, so its results are kept. */
const DECLARATIONS = resolve(__dirname, '../node_modules/.cache/unitrc');

/** A file at a time, which takes a fraction of the time that checking the project would. */
async function declarationsOf(fileName: string): Promise<string> {
  const source = readFileSync(fileName, 'utf8');
  const kept = `${DECLARATIONS}/${createHash('sha256').update(source).digest('hex')}.d.ts`;
  if (existsSync(kept)) return readFileSync(kept, 'utf8');
  const { default: ts } = await import('typescript');
  const { outputText, diagnostics = [] } = ts.transpileDeclaration(source, { fileName });
  const [problem] = diagnostics;
  if (problem) throw new Error(`${fileName}: ${ts.flattenDiagnosticMessageText(problem.messageText, '\n')}`);
  mkdirSync(DECLARATIONS, { recursive: true });
  writeFileSync(kept, outputText);
  return outputText;
}

async function writeTypes(folder: string): Promise<void> {
  mkdirSync(folder, { recursive: true });
  for (const name of PUBLIC) writeFileSync(`${folder}/${name}.d.ts`, await declarationsOf(`${SOURCES}/${name}.ts`));
}

export async function buildLibrary(common: BuildOptions, folder: string): Promise<void> {
  // SQLite's addon is handed to it, so it never loads `bindings`.
  await build({
    ...common,
    entryPoints: [`${SOURCES}/index.ts`],
    outfile: `${folder}/library.js`,
    external: ['bindings'],
  });
  await writeTypes(`${folder}/types`);
}
