import { join, resolve } from 'node:path';
import { UserError } from '../model/errors';
import { isDirectory } from '../system/files';
import { isRuntimeFolderOf, usualRuntimeFolder } from '../system/runtime-folder';
import { ownUid } from '../system/users';
import { isLive, locateProject, newStateFolder } from './project-state';
import { isForeignView, isInUseInPlace } from './state-in-folder';

/** Where one set of services keeps its configuration and its state. */
export interface Root {
  kind: 'system' | 'user' | 'project';
  /** The folders that hold init.d, conf.d and rc.conf. A later one wins. */
  configFolders: string[];
  /** The one of them that holds the runlevels. */
  home: string;
  /** The world-readable mirror. */
  run: string;
  /** The store and the sockets, for the owner alone. */
  secret: string;
  cache: string;
  /** The first that can be written to is used. */
  logFolders: string[];
  /** The environment variables that make another of our commands use this root. */
  selector: Record<string, string>;
  project?: {
    /** The name by which this command reached `home`. */
    given: string;
    /** The run folder is apart from the project. It is DIR/.rc only for an old state, or where nothing else is writable. */
    isElsewhere: boolean;
  };
}

export type Variables = Record<string, string | undefined>;

function rootAt(run: string, rest: Omit<Root, 'run' | 'secret'>): Root {
  return { ...rest, run, secret: `${run}/private`, logFolders: [...rest.logFolders, `${run}/private/logs`] };
}

/** RC_PATH lists folders from the one that wins. The usual ones stand in for an empty entry, or else come last. */
function withRcPath(usual: string[], path: string | undefined, below = '.'): string[] {
  if (!path) return usual;
  const entries = path.split(':').flatMap((entry) => (entry ? [resolve(entry, below)] : usual.toReversed()));
  return [...new Set([...entries, ...usual.toReversed()])].reverse();
}

/** Our own processes run elsewhere, so they get it with no relative entry. */
function rcPathOf({ RC_PATH }: Variables): Record<string, string> {
  return RC_PATH ? { RC_PATH: RC_PATH.replace(/[^:]+/g, (entry) => resolve(entry)) } : {};
}

export function systemRoot(env: Variables = process.env): Root {
  return rootAt('/run/openrc', {
    kind: 'system',
    configFolders: withRcPath(['/etc', '/usr/local/etc'], env.RC_PATH),
    home: '/etc',
    cache: '/var/cache/rc',
    logFolders: ['/var/log/unitrc'],
    selector: rcPathOf(env),
  });
}

/** `pinned` is the caller's RC_SVCDIR. */
export function projectRoot(folder: string, pinned?: string): Root {
  const given = resolve(folder);
  const { home, state } = locateProject(given, pinned);
  const isSettled = state !== undefined && (state.path === pinned || isLive(state));
  // The services of a folder that is gone can still be stopped.
  if (!isSettled && !isDirectory(home)) throw new UserError(`RC_ROOT: ${home} is not a folder`);
  const run = !isSettled && isInUseInPlace(home) ? undefined : (state?.path ?? newStateFolder(home));
  if (run === undefined && isForeignView(home))
    throw new UserError(`${home}/.rc is another user's, and no other place for the state can be written to`);
  const place = run ?? join(home, '.rc');
  return rootAt(place, {
    kind: 'project',
    configFolders: [home],
    home,
    cache: `${place}/private`,
    logFolders: [],
    // With RC_SVCDIR, our own processes keep to this state whatever becomes of the folder.
    selector: { RC_ROOT: home, RC_SVCDIR: place },
    project: { given, isElsewhere: run !== undefined },
  });
}

/** pam_exec cannot set a variable, so a login may have the folder and no XDG_RUNTIME_DIR. So may a cron job. */
function ownRuntimeFolder(): string | undefined {
  const folder = usualRuntimeFolder(ownUid());
  return isRuntimeFolderOf(ownUid(), folder) ? folder : undefined;
}

export function userRoot(env: Variables): Root {
  const { HOME } = env;
  const XDG_RUNTIME_DIR = env.XDG_RUNTIME_DIR || ownRuntimeFolder();
  if (!XDG_RUNTIME_DIR) throw new UserError('--user needs XDG_RUNTIME_DIR, which a login session sets');
  if (!HOME) throw new UserError('--user needs HOME');
  const folders = {
    XDG_CONFIG_HOME: env.XDG_CONFIG_HOME || `${HOME}/.config`,
    XDG_CACHE_HOME: env.XDG_CACHE_HOME || `${HOME}/.cache`,
    XDG_STATE_HOME: env.XDG_STATE_HOME || `${HOME}/.local/state`,
  };
  const home = resolve(folders.XDG_CONFIG_HOME, 'rc');
  const { XDG_CONFIG_DIRS } = env;
  // The specification has a relative entry ignored.
  const offered = (XDG_CONFIG_DIRS || '/etc/xdg').split(':').filter((folder) => folder.startsWith('/'));
  const usual = [home, ...offered.map((folder) => resolve(folder, 'rc')), '/etc/user'];
  return rootAt(resolve(XDG_RUNTIME_DIR, 'openrc'), {
    kind: 'user',
    configFolders: withRcPath([...new Set(usual)].reverse(), env.RC_PATH, 'user'),
    home,
    cache: resolve(folders.XDG_CACHE_HOME, 'rc'),
    logFolders: [resolve(folders.XDG_STATE_HOME, 'unitrc')],
    selector: {
      RC_USER_SERVICES: 'YES',
      HOME,
      XDG_RUNTIME_DIR,
      ...folders,
      ...(XDG_CONFIG_DIRS && { XDG_CONFIG_DIRS }),
      ...rcPathOf(env),
    },
  });
}
