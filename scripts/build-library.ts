/** Makes the package's main export in dist/js. */
import { build, type BuildOptions } from 'esbuild';

export async function buildLibrary(common: BuildOptions, folder: string): Promise<void> {
  await build({ ...common, entryPoints: ['src/library/index.ts'], outfile: `${folder}/library.js` });
}
