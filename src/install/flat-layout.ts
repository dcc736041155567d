/** Release 0.1.0 at first kept its files directly in /lib/rc. They become a release of their own before an upgrade. */
import { realpathSync } from 'node:fs';
import { join } from 'node:path';
import { block } from '../system/clock';
import { exists } from '../system/files';
import { INSTALLED_HOME, PLUGINS_LINK, linkThroughCurrent } from './layout';
import { signatureOf, type Manifest } from './manifest';
import { otherProcesses, replaceWithLink, type Part, type Releases } from './releases';

const RESIDENT_PROGRAMS = ['supervisor', 'openrc-init'];
const PATIENCE_MS = 30_000;
const POLL_MS = 50;

export function hasFlatLayout(manifest: Manifest): boolean {
  return manifest.files[`${INSTALLED_HOME}/js/main.js`]?.startsWith('sha256:') ?? false;
}

/** A command that began under the old paths reads more files through them as it goes. */
function awaitCommands(libexec: string): void {
  const program = `${realpathSync(libexec)}/js/main.js`;
  const isCommand = ({ words }: { words: string[] }): boolean =>
    words.includes(program) && !RESIDENT_PROGRAMS.includes(words[words.indexOf(program) + 1] ?? '');
  for (let waited = 0; waited < PATIENCE_MS && otherProcesses().some(isCommand); waited += POLL_MS) block(POLL_MS);
}

/**
 * Each file is replaced by a link to a copy of itself, so the old release works at every step, and a conversion that
 * was killed can begin again. Changes `manifest` to match.
 */
export function convertFlatLayout(destination: string, manifest: Manifest, releases: Releases): void {
  const libexec = join(destination, INSTALLED_HOME);
  const parts = Object.entries(manifest.files).flatMap(([path, signature]): Part[] => {
    if (!path.startsWith(`${INSTALLED_HOME}/`)) return [];
    const name = path.slice(INSTALLED_HOME.length + 1);
    if (signature.startsWith('link:')) return [{ kind: 'link', name, target: signature.slice('link:'.length) }];
    return exists(`${libexec}/${name}`) ? [{ kind: 'file', name, source: `${libexec}/${name}` }] : [];
  });
  releases.activate(releases.add('flat', [...parts, { kind: 'folder', name: 'empty' }, PLUGINS_LINK]), true);
  for (const { name } of parts) {
    const path = `${INSTALLED_HOME}/${name}`;
    const present = signatureOf(`${libexec}/${name}`);
    const target = linkThroughCurrent(name);
    // Another package may have put its own file there since.
    if (present !== manifest.files[path] && present !== `link:${target}`) continue;
    replaceWithLink(`${libexec}/${name}`, target);
    manifest.files[path] = `link:${target}`;
  }
  awaitCommands(libexec);
}
