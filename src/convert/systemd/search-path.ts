/** The folders in which systemd looks for units, by systemd.unit(5). */
import { dirname, resolve } from 'node:path';
import { realPathOf } from '../../system/files';

export interface SearchPath {
  /** An earlier one wins. */
  folders: string[];
  /** What comes before /etc and /lib: empty on this machine, and a path in an unpacked package. Unset for a lone folder. */
  top?: string;
}

const SYSTEM_FOLDERS = [
  '/etc/systemd/system.control',
  '/run/systemd/system.control',
  '/run/systemd/transient',
  '/run/systemd/generator.early',
  '/etc/systemd/system',
  '/etc/systemd/system.attached',
  '/run/systemd/system',
  '/run/systemd/system.attached',
  '/run/systemd/generator',
  '/usr/local/lib/systemd/system',
  '/lib/systemd/system',
  '/usr/lib/systemd/system',
  '/run/systemd/generator.late',
];

function userFolders(env: NodeJS.ProcessEnv, home: string): string[] {
  const below = (bases: string | undefined, ...names: string[]): string[] =>
    (bases?.split(':') ?? []).filter(Boolean).flatMap((base) => names.map((name) => resolve(base, 'systemd', name)));
  const [config, runtime] = [env.XDG_CONFIG_HOME || `${home}/.config`, env.XDG_RUNTIME_DIR];
  return [
    ...below(config, 'user.control'),
    ...below(runtime, 'user.control', 'transient', 'generator.early'),
    ...below(config, 'user'),
    ...below(env.XDG_CONFIG_DIRS || '/etc/xdg', 'user'),
    '/etc/systemd/user',
    ...below(runtime, 'user'),
    '/run/systemd/user',
    ...below(runtime, 'generator'),
    ...below(env.XDG_DATA_HOME || `${home}/.local/share`, 'user'),
    ...below(env.XDG_DATA_DIRS, 'user'),
    ...below('/usr/local/share:/usr/share:/usr/local/lib:/usr/lib:/lib', 'user'),
    ...below(runtime, 'generator.late'),
  ];
}

/** The system's and the user's, with the one that is asked for first. */
export function searchPathsOf(isSystem: boolean, env: NodeJS.ProcessEnv, home: string): SearchPath[] {
  const both = [SYSTEM_FOLDERS, userFolders(env, env.HOME ?? home)].map((folders) => ({ folders, top: '' }));
  return isSystem ? both : both.reverse();
}

/** The folder of units that holds a file, or the link by which it is enabled. */
export function unitFolderOf(path: string): string {
  return dirname(resolve(path)).replace(/\/[^/]+\.[a-z]+\.(wants|requires|upholds)$/, '');
}

/** The search path that `path` is in, on this machine or in a tree that is laid out like one. */
export function searchPathAround(path: string, candidates: SearchPath[]): SearchPath | undefined {
  const folder = unitFolderOf(path);
  const here = candidates.find(({ folders }) => folders.some((each) => realPathOf(each) === realPathOf(folder)));
  if (here) return here;
  for (const { folders } of candidates) {
    const [longest] = folders.filter((each) => folder.endsWith(each)).sort((a, b) => b.length - a.length);
    if (longest === undefined) continue;
    const top = folder.slice(0, -longest.length);
    return { folders: folders.map((each) => top + each), top };
  }
  return undefined;
}
