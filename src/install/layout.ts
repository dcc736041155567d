/** What a system installation consists of. */
import { join } from 'node:path';
import { ON_PATH, OTHER_HOMES } from '../model/programs';
import { exists, listFolder, realPathOf } from '../system/files';
import { HOME } from '../system/home';
import type { Dpkg } from './dpkg';
import { nativeFiles } from './native-files';
import { partsUnder } from './node-runtime';
import { usesApk } from './package-managers';
import { programLinks } from './program-links';
import { CURRENT, type Part } from './releases';

export const INSTALLED_HOME = '/lib/rc';

export const isUnderHome = (path: string): boolean => path.startsWith(`${INSTALLED_HOME}/`);

/** OpenRC's package has files of the same names in these folders. */
export const isInOpenrcFolder = (path: string): boolean => /^(\/usr)?\/lib(exec)?\/rc\/(s?bin|sh)\//.test(path);

export type Entry = { path: string } & (
  | { kind: 'folder' }
  /** `settings` are the admin's from then on, and never replaced. */
  | { kind: 'file'; source: string; settings?: boolean }
  /** `target` is absolute within the installation, unless `literal`. */
  | { kind: 'link'; target: string; literal?: boolean }
);

/** Folders of share/, and where their files go. */
const SHARED: Record<string, (name: string) => string> = {
  man: (name) => `/usr/share/man/man${name.split('.').at(-1)}/${name}`,
  'completions/bash': (name) => `/usr/share/bash-completion/completions/${name}`,
  'completions/zsh': (name) => `/usr/share/zsh/site-functions/${name}`,
};

/** What scripts and programs look for directly under /lib/rc. */
const PUBLIC = /^(node$|(bin|sbin|sh|js)\/)/;

/** All of a release but its Node. */
export function releaseParts(): Part[] {
  return [
    ...['js', 'sh', 'share'].flatMap(partsUnder),
    ...Object.entries(nativeFiles()).map(([name, source]): Part => ({ kind: 'file', name: `native/${name}`, source })),
    ...Object.entries(programLinks()).map(([name, target]): Part => ({ kind: 'link', name, target })),
    ...['cache', 'empty'].map((name): Part => ({ kind: 'folder', name })),
    // Plugins are the admin's, and outlast a release.
    { kind: 'link', name: 'plugins', target: '../../plugins' },
  ];
}

/** A link for each file and not for each folder, since OpenRC's package has files in the same folders. */
function publicEntry({ name }: Part): Entry {
  const target = `${'../'.repeat(name.split('/').length - 1)}${CURRENT}/${name}`;
  return { kind: 'link', path: `${INSTALLED_HOME}/${name}`, target, literal: true };
}

/** Where else this machine's scripts and PAM module look for OpenRC's helpers and shell files. */
function otherHomesOf(destination: string): string[] {
  const real = (path: string): string => realPathOf(join(destination, path));
  const isUsed = (home: string): boolean =>
    exists(join(destination, home)) || (home === '/usr/libexec/rc' && usesApk(destination));
  return OTHER_HOMES.filter((home) => isUsed(home) && real(home) !== real(INSTALLED_HOME));
}

/** For the machine's package manager. Each runs cli/package-hook.ts when packages change. */
export function hookEntries(dpkg: Dpkg): Entry[] {
  const hook = (name: string, path: string): Entry => ({ kind: 'file', path, source: `${HOME}/share/hooks/${name}` });
  return [
    ...(dpkg.isManaged ? [hook('dpkg.cfg', '/etc/dpkg/dpkg.cfg.d/unitrc')] : []),
    ...(usesApk(dpkg.destination) ? [hook('apk.sh', '/etc/apk/commit_hooks.d/unitrc')] : []),
  ];
}

/** All that lies outside the release's own folder, except /etc: stock.ts has that. */
export function layoutOf(parts: Part[], destination: string): Entry[] {
  const openrcs = parts.map(({ name }) => name).filter((name) => isInOpenrcFolder(`${INSTALLED_HOME}/${name}`));
  return [
    ...['plugins', 'empty'].map((name): Entry => ({ kind: 'folder', path: `${INSTALLED_HOME}/${name}` })),
    ...parts.filter(({ name }) => PUBLIC.test(name)).map(publicEntry),
    ...otherHomesOf(destination).flatMap((home) =>
      openrcs.map((name): Entry => ({ kind: 'link', path: `${home}/${name}`, target: `${INSTALLED_HOME}/${name}` })),
    ),
    ...Object.entries(ON_PATH).flatMap(([folder, names]) =>
      names.map((name): Entry => ({
        kind: 'link',
        path: `${folder}/${name}`,
        target: `${INSTALLED_HOME}/bin/${name}`,
      })),
    ),
    ...Object.entries(SHARED).flatMap(([folder, pathOf]) =>
      listFolder(`${HOME}/share/${folder}`).map((name): Entry => ({
        kind: 'file',
        path: pathOf(name),
        source: `${HOME}/share/${folder}/${name}`,
      })),
    ),
  ];
}
