/** What a system installation consists of. */
import { readFileSync, readdirSync, realpathSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { UserError } from '../model/errors';
import { exists, listFolder, readLink } from '../system/files';
import { HOME } from '../system/home';

export const INSTALLED_HOME = '/lib/rc';

export type Entry = { path: string } & (
  | { kind: 'folder' }
  /** `settings` are the admin's from then on, and never replaced. */
  | { kind: 'file'; source: string; settings?: boolean }
  /** `target` is absolute within the installation, unless `literal`. An `initial` link is made by the first install only. */
  | { kind: 'link'; target: string; literal?: boolean; initial?: boolean }
);

/** Where each name of bin/ appears. */
const ON_PATH: Record<string, string[]> = {
  '/sbin': [
    'openrc',
    'openrc-run',
    'openrc-init',
    'openrc-shutdown',
    'runscript',
    'rc-service',
    'rc-update',
    'rc-sstat',
    'service',
    'start-stop-daemon',
    'supervise-daemon',
  ],
  '/bin': ['rc-status'],
  '/usr/bin': ['unitrc', 'unitscript'],
};

/** Folders of share/, and where their files go. */
const SHARED: Record<string, (name: string) => string> = {
  man: (name) => `/usr/share/man/man${name.split('.').at(-1)}/${name}`,
  'completions/bash': (name) => `/usr/share/bash-completion/completions/${name}`,
  'completions/zsh': (name) => `/usr/share/zsh/site-functions/${name}`,
};

function homeEntries(folder = ''): Entry[] {
  return readdirSync(HOME + folder, { withFileTypes: true }).flatMap((item): Entry[] => {
    const inside = `${folder}/${item.name}`;
    const [source, path] = [HOME + inside, INSTALLED_HOME + inside];
    if (['/node', '/plugins', '/manifest.json', '/replaced'].includes(inside)) return [];
    if (item.isDirectory()) return [{ kind: 'folder', path }, ...homeEntries(inside)];
    if (folder === '/bin' && item.isSymbolicLink())
      return [{ kind: 'link', path, target: readLink(source) as string, literal: true }];
    if (!exists(source)) throw new UserError(`${source} is not built; run "npm rebuild" where unitrc was installed`);
    return [{ kind: 'file', path, source }];
  });
}

/** A Node that another user can replace, or that goes away with a home folder, is no Node for root's init. */
function isSystemNode(path: string): boolean {
  for (let at = path; at !== '/'; at = dirname(at))
    if (statSync(at).uid !== 0 || statSync(at).mode & 0o002) return false;
  return /^\/(usr\/(local\/)?)?bin\//.test(path);
}

function stockEntries(): Entry[] {
  const stock = `${HOME}/share/stock`;
  const filesIn = (folder: string, settings: boolean): Entry[] =>
    listFolder(`${stock}/${folder}`).map((name) => ({
      kind: 'file',
      path: `/etc/${folder}/${name}`,
      source: `${stock}/${folder}/${name}`,
      settings,
    }));
  const links = Object.entries(JSON.parse(readFileSync(`${stock}/links.json`, 'utf8')) as Record<string, string>);
  return [
    ...[
      'init.d',
      'conf.d',
      ...['sysinit', 'boot', 'default', 'shutdown'].map((runlevel) => `runlevels/${runlevel}`),
    ].map((name): Entry => ({ kind: 'folder', path: `/etc/${name}` })),
    { kind: 'file', path: '/etc/rc.conf', source: `${stock}/rc.conf`, settings: true },
    { kind: 'link', path: '/etc/init.d/functions.sh', target: `${INSTALLED_HOME}/sh/functions.sh` },
    ...filesIn('init.d', false),
    ...filesIn('conf.d', true),
    ...links.map(([path, target]): Entry => ({
      kind: 'link',
      path: `/etc/${path}`,
      target,
      literal: true,
      initial: true,
    })),
  ];
}

export function layoutOf(copyNode: boolean): Entry[] {
  const node = realpathSync(process.execPath);
  const path = `${INSTALLED_HOME}/node`;
  return [
    { kind: 'folder', path: `${INSTALLED_HOME}/plugins` },
    copyNode || !isSystemNode(node)
      ? { kind: 'file', path, source: node }
      : { kind: 'link', path, target: node, literal: true },
    ...homeEntries(),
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
    ...stockEntries(),
  ];
}
