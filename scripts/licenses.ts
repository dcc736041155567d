import { readFileSync, readdirSync } from 'node:fs';
import type { Metafile } from 'esbuild';

/** The licence of each package whose code is in the bundle. `project` is the folder that its paths begin at. */
export function licensesOf(project: string, bundle: Metafile): string {
  const inputs = Object.keys(bundle.inputs);
  const folders = new Set(inputs.flatMap((path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []));
  const sections = [...folders].sort().map((folder) => {
    const read = (name: string): string => readFileSync(`${project}/${folder}/${name}`, 'utf8');
    const { name, version } = JSON.parse(read('package.json')) as { name: string; version: string };
    const file = readdirSync(`${project}/${folder}`).find((each) => /^licen[cs]e/i.test(each));
    if (!file) throw new Error(`${folder} is bundled, and has no licence file`);
    return `== ${name} ${version} ==\n\n${read(file).trim()}\n`;
  });
  return sections.join('\n');
}
