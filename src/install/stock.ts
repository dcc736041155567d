/** Which of our stock services an installation brings. A machine that has a boot of its own keeps it as it is. */
import { readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { exists, listFolder, readOptional } from '../system/files';
import { HOME } from '../system/home';
import { INSTALLED_HOME, type Entry } from './layout';
import { isRecorded, recordedPaths, type Manifest } from './manifest';

const STOCK = `${HOME}/share/stock`;
/** Debian's first boot script, and one that every set of OpenRC's stock scripts has. */
const BOOT_SCRIPTS = ['/etc/init.d/rcS', '/etc/init.d/localmount'];

export const isScript = (path: string): boolean => path.startsWith('/etc/init.d/') && !path.endsWith('/functions.sh');
export const isRunlevelLink = (path: string): boolean => path.startsWith('/etc/runlevels/');

function hasOwnBoot(destination: string, manifest: Manifest): boolean {
  const enabled = ['sysinit', 'boot'].flatMap((runlevel) => {
    const folder = `/etc/runlevels/${runlevel}`;
    const names = listFolder(join(destination, folder)).filter((name) => !name.startsWith('.'));
    return names.map((name) => `${folder}/${name}`);
  });
  const scripts = BOOT_SCRIPTS.filter((path) => exists(join(destination, path)));
  if ([...enabled, ...scripts].some((path) => !isRecorded(manifest, path))) return true;
  return exists(join(destination, '/run/systemd/system'));
}

/** The names that the machine's LSB scripts provide, as hostname.sh provides `hostname`. A file of that name would win. */
function providedNames(destination: string): Set<string> {
  const folder = join(destination, '/etc/init.d');
  const scripts = listFolder(folder).filter((name) => !name.startsWith('.'));
  const providedBy = (script: string): string[] =>
    /^#\s*Provides:(.*)/im.exec(readOptional(`${folder}/${script}`) ?? '')?.[1]?.match(/\S+/g) ?? [];
  return new Set(scripts.flatMap((script) => providedBy(script).filter((name) => name !== script)));
}

function allStock(): Entry[] {
  const filesIn = (folder: string, settings: boolean): Entry[] =>
    listFolder(`${STOCK}/${folder}`).map((name) => ({
      kind: 'file',
      path: `/etc/${folder}/${name}`,
      source: `${STOCK}/${folder}/${name}`,
      settings,
    }));
  const links = Object.entries(JSON.parse(readFileSync(`${STOCK}/links.json`, 'utf8')) as Record<string, string>);
  const folders = [
    'init.d',
    'conf.d',
    ...['sysinit', 'boot', 'default', 'shutdown'].map((name) => `runlevels/${name}`),
  ];
  return [
    ...folders.map((name): Entry => ({ kind: 'folder', path: `/etc/${name}` })),
    { kind: 'file', path: '/etc/rc.conf', source: `${STOCK}/rc.conf`, settings: true },
    { kind: 'link', path: '/etc/init.d/functions.sh', target: `${INSTALLED_HOME}/sh/functions.sh` },
    ...filesIn('init.d', false),
    ...filesIn('conf.d', true),
    ...links.map(([path, target]): Entry => ({ kind: 'link', path: `/etc/${path}`, target, literal: true })),
  ];
}

/** All that goes into /etc. `asked` is --stock-services, or false for --no-stock-services. */
export function stockEntries(destination: string, manifest: Manifest, asked?: boolean): Entry[] {
  const isUpgrade = Object.keys(manifest.files).length > 0;
  const isWanted =
    asked ??
    (manifest.stockServices !== false &&
      !hasOwnBoot(destination, manifest) &&
      (!isUpgrade || recordedPaths(manifest).some(isScript)));
  const isThere = (path: string): boolean => exists(join(destination, path));
  // What an earlier install put there is still ours to bring up to date.
  if (!isWanted)
    return allStock().filter(({ path }) => !isRunlevelLink(path) && isRecorded(manifest, path) && isThere(path));

  const provided = providedNames(destination);
  const isTaken = (name: string): boolean => {
    const script = `/etc/init.d/${name}`;
    return !isRecorded(manifest, script) && (isThere(script) ? !asked : provided.has(name));
  };
  // An upgrade leaves the runlevels to the admin, unless it finishes an install that was killed.
  const enables = (path: string): boolean => asked || !isUpgrade || manifest.pending?.[path] !== undefined;
  return allStock().filter(
    ({ kind, path }) => kind === 'folder' || (!isTaken(basename(path)) && (!isRunlevelLink(path) || enables(path))),
  );
}
