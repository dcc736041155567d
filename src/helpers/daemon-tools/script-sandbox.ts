/**
 * `rc_sandbox`: the sandbox of what a script launches. A packaged script does not say where its daemon writes, so its
 * own paths are told from its names, its pidfile, its logs and its calls of checkpath.
 */
import { fchownSync } from 'node:fs';
import { basename, dirname, isAbsolute, join } from 'node:path';
import type { Workspace } from '../../catalog/workspace';
import { sandboxOfVariables } from '../../formats/sandbox-values';
import type { Launch } from '../../model/launch';
import type { Sandbox } from '../../model/sandbox';
import { createPidfile } from '../../process/pidfile';
import { DaemonNotes } from '../../store/daemon-notes';
import { ownsState } from '../../store/ownership';
import { closing } from '../../system/descriptors';
import { exists, ifPermitted, lstatOf, realPathOf, statOf } from '../../system/files';
import { isTrustedOwner } from '../../system/safe-path';
import { findUser } from '../../system/users';
import type { HelperCall, HelperHost } from '../relay/helper-call';

const NAMED_FOLDERS = ['/run', '/var/lib', '/var/cache', '/var/log', '/var/spool'];
const NOBODY = 65534;

/** Folders that many services share. */
const SHARED = /^\/([^/]*|var\/[^/]+|run\/(lock|shm|user(\/\d+)?)|var\/lib\/(misc|private)|home\/[^/]+)$/;
/** Programs, settings and the kernel. A script's checkpath of these only sets their modes. */
const SYSTEMS = /^\/(etc|usr|bin|sbin|lib\w*|boot|dev|proc|sys)\/(?!(local\/var|shm)\/)/;
/** What the presets cover with an empty folder. */
const HIDDEN = /^\/(root|home\/[^/]+|run\/user\/\d+|tmp|var\/tmp)\/./;

const isWithin = (path: string, folder: string): boolean => `${path}/`.startsWith(`${folder}/`);

export interface ScriptDaemon {
  launch: Launch;
  /** As seen from outside the chroot. */
  pidfile?: string;
  /** The daemon writes the pidfile, and we do not. */
  writesPidfile?: boolean;
}

/** All its paths are as seen from outside the chroot. */
class OwnPaths {
  private readonly chroot: string;

  constructor(
    private readonly workspace: Workspace,
    private readonly service: string,
    private readonly launch: Launch,
  ) {
    this.chroot = launch.chroot?.replace(/\/$/, '') ?? '';
  }

  /** Those that have the name of the service, of its program or of its user, and that user's home. */
  named(): string[] {
    const { service, launch, chroot } = this;
    if (this.workspace.root.kind !== 'system') return [];
    const under = (name: string): string[] => [
      ...NAMED_FOLDERS.map((folder) => join(chroot, folder, name)),
      join(chroot, '/var/log', `${name}.log`),
    ];
    const names = new Set([service, service.replace(/(?<=.)\..*/, ''), basename(launch.program)]);
    const { uid } = launch.credentials ?? {};
    const user = uid && uid !== NOBODY ? findUser(String(uid)) : undefined;
    const home = user && NAMED_FOLDERS.some((folder) => isWithin(user.home, folder)) ? [chroot + user.home] : [];
    const ofUser = [...(user ? under(user.name) : []), ...home].filter(
      (path) => ifPermitted(path, statOf)?.uid === uid,
    );
    return [...[...names].flatMap(under), ...ofUser];
  }

  logs(): string[] {
    return Object.entries(this.launch.channels ?? {}).flatMap(([fd, channel]) =>
      fd !== '0' && channel.kind === 'file' && isAbsolute(channel.path) ? this.chroot + channel.path : [],
    );
  }

  /** A folder below /run, or one of its user's, is there for the daemon's sockets and locks too. */
  folderOf(pidfile: string): string[] {
    const folder = this.resolved(dirname(pidfile));
    if (folder === undefined) return [];
    const { uid } = this.launch.credentials ?? {};
    return isWithin(folder, `${this.chroot}/run`) || (uid && statOf(folder)?.uid === uid) ? [folder] : [];
  }

  /** Those that exist and can be one service's own. One below another is left out: the daemon could swap it for a link. */
  select(candidates: string[]): string[] {
    const { root } = this.workspace;
    const ours = [root.run, root.cache, ...root.logFolders];
    const own = [...new Set(candidates.flatMap((path) => this.resolved(path) ?? []))].filter((path) => {
      const inside = path.slice(this.chroot.length) || '/';
      if (!isWithin(path, this.chroot) || SHARED.test(inside) || SYSTEMS.test(inside)) return false;
      return !ours.some((folder) => isWithin(path, folder) || isWithin(folder, path));
    });
    return own.filter((path) => !own.some((other) => other !== path && isWithin(path, other)));
  }

  /** Where its links lead, as from /var/run to /run. A link that another user has made counts for nothing. */
  private resolved(path: string): string | undefined {
    for (let step = path; step !== dirname(step); step = dirname(step)) {
      const status = ifPermitted(step, lstatOf);
      if (!status || (status.isSymbolicLink() && !isTrustedOwner(status.uid))) return undefined;
    }
    return exists(path) ? realPathOf(path) : undefined;
  }
}

/** A mount needs a file to cover, and the daemon cannot make one in a folder that is read-only. */
function preparePidfile(pidfile: string, { credentials: { uid = -1, gid = -1 } = {} }: Launch): void {
  if (exists(pidfile) || !exists(dirname(pidfile))) return;
  closing(createPidfile(pidfile), (fd) => fchownSync(fd, uid, gid));
}

/** An LSB script does not load conf.d, so its variables are looked up. */
async function presetOf({ env }: HelperCall, host: HelperHost, service: string): Promise<Sandbox | undefined> {
  return sandboxOfVariables(env.UNITRC_IN_SCRIPT === 'lsb' ? await host.settingsOf(service) : env);
}

/** The launch in its service's sandbox, if it has one. With `keepsPidfile`, the daemon cannot remove its pidfile. */
export async function confine(
  call: HelperCall,
  host: HelperHost,
  { launch, pidfile, writesPidfile }: ScriptDaemon,
): Promise<{ launch: Launch; keepsPidfile?: boolean }> {
  const service = call.env.RC_SVCNAME && call.env.UNITRC_IN_SCRIPT ? call.service() : undefined;
  const preset = service && (await presetOf(call, host, service));
  if (!service || !preset) return { launch };
  const { root } = host.workspace;
  const notes = ownsState(root) ? new DaemonNotes(root) : undefined;
  const paths = new OwnPaths(host.workspace, service, launch);
  const own = paths.select([
    ...paths.named(),
    ...paths.logs(),
    ...(notes?.of({ service }).checkedPaths ?? []),
    ...(pidfile === undefined ? [] : paths.folderOf(pidfile)),
  ]);
  const listed = preset.writablePaths ?? [];
  const isOpen = (path: string): boolean =>
    [...own, ...listed.map((each) => each.path)].some((folder) => isWithin(path, folder));
  const isAlone = pidfile !== undefined && !isOpen(inRealFolder(pidfile)) && isShutFolder(pidfile, preset);
  if (isAlone && writesPidfile) preparePidfile(pidfile, launch);
  const shown = [launch.program, launch.directory ?? '/'].filter((path) => HIDDEN.test(path) && !isOpen(path));
  const optional = (path: string) => ({ path, optional: true });
  const sandbox: Sandbox = {
    ...preset,
    writablePaths: [...listed, ...[...own, ...(isAlone ? [pidfile] : [])].map(optional)],
    ...(shown.length > 0 && { readOnlyPaths: shown.map(optional) }),
  };
  notes?.update({ service }, { sandbox });
  return { launch: { ...launch, sandbox }, ...(isAlone && writesPidfile && { keepsPidfile: true }) };
}

function inRealFolder(path: string): string {
  return exists(dirname(path)) ? join(realPathOf(dirname(path)), basename(path)) : path;
}

/** The milder preset leaves /run and /var as they are. */
function isShutFolder(pidfile: string, { protectSystem }: Sandbox): boolean {
  return protectSystem === 'strict' || HIDDEN.test(pidfile) || SYSTEMS.test(pidfile);
}
