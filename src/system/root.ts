import { join, resolve } from 'node:path';
import { UserError } from '../model/errors';
import { isDirectory } from './files';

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
  /** What tells another of our commands to use this root. */
  selector: Record<string, string>;
}

type Variables = Record<string, string | undefined>;

function rootAt(run: string, rest: Omit<Root, 'run' | 'secret'>): Root {
  return { ...rest, run, secret: `${run}/private`, logFolders: [...rest.logFolders, `${run}/private/logs`] };
}

export function systemRoot(): Root {
  return rootAt('/run/openrc', {
    kind: 'system',
    configFolders: ['/etc', '/usr/local/etc'],
    home: '/etc',
    cache: '/var/cache/rc',
    logFolders: ['/var/log/unitrc'],
    selector: {},
  });
}

export function projectRoot(folder: string): Root {
  const home = resolve(folder);
  if (!isDirectory(home)) throw new UserError(`RC_ROOT: ${home} is not a folder`);
  const run = join(home, '.rc');
  return rootAt(run, {
    kind: 'project',
    configFolders: [home],
    home,
    cache: `${run}/private`,
    logFolders: [],
    selector: { RC_ROOT: home },
  });
}

export function userRoot(env: Variables): Root {
  const { HOME, XDG_RUNTIME_DIR } = env;
  if (!XDG_RUNTIME_DIR) throw new UserError('--user needs XDG_RUNTIME_DIR, which a login session sets');
  if (!HOME) throw new UserError('--user needs HOME');
  const folders = {
    XDG_CONFIG_HOME: env.XDG_CONFIG_HOME || `${HOME}/.config`,
    XDG_CACHE_HOME: env.XDG_CACHE_HOME || `${HOME}/.cache`,
    XDG_STATE_HOME: env.XDG_STATE_HOME || `${HOME}/.local/state`,
  };
  const home = resolve(folders.XDG_CONFIG_HOME, 'rc');
  return rootAt(resolve(XDG_RUNTIME_DIR, 'openrc'), {
    kind: 'user',
    configFolders: ['/etc/user', home],
    home,
    cache: resolve(folders.XDG_CACHE_HOME, 'rc'),
    logFolders: [resolve(folders.XDG_STATE_HOME, 'unitrc')],
    selector: { RC_USER_SERVICES: 'YES', HOME, XDG_RUNTIME_DIR, ...folders },
  });
}

export function chooseRoot(env: Variables, userFlag = false): Root {
  if (userFlag) return userRoot(env);
  if (env.RC_ROOT) return projectRoot(env.RC_ROOT);
  return /^(yes|true|1)$/i.test(env.RC_USER_SERVICES ?? '') ? userRoot(env) : systemRoot();
}
