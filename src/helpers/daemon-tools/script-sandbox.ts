/**
 * `rc_sandbox`: the sandbox of what a script launches. A packaged script does not say where its daemon writes, so its
 * own paths are told from its names, its pidfile, its logs and its calls of checkpath.
 */
import { basename, dirname, isAbsolute, join } from 'node:path';
import type { Workspace } from '../../catalog/workspace';
import { sandboxOfVariables } from '../../formats/sandbox-values';
import type { Launch } from '../../model/launch';
import type { Sandbox } from '../../model/sandbox';
import { mayFollowRotation, singleLogsOf } from '../../process/rotated-logs';
import { isProtected, withVisible, withWritable } from '../../sandbox/own-paths';
import { isWithin } from '../../sandbox/paths';
import { DaemonNotes } from '../../store/daemon-notes';
import { ownsState } from '../../store/ownership';
import { exists, ifPermitted, lstatOf, realPathOf, statOf } from '../../system/files';
import { isTrustedOwner } from '../../system/safe-path';
import { findUser } from '../../system/users';
import type { HelperCall, HelperHost } from '../relay/helper-call';

const NAMED_FOLDERS = ['/run', '/var/lib', '/var/cache', '/var/log', '/var/spool'];
const NOBODY = 65534;
/** Linux's pids are all lower. */
const NO_SUCH_PID = 2 ** 22;

/** Folders that many services share. */
const SHARED = /^\/([^/]*|var\/[^/]+|run\/(lock|shm|user(\/\d+)?)|var\/lib\/(misc|private|unitrc)|home\/[^/]+)$/;
/** Programs, settings and the kernel. A script's checkpath of these only sets their modes. */
const SYSTEMS = /^\/(etc|usr|bin|sbin|lib\w*|boot|dev|proc|sys)\/(?!(local\/var|shm)\/)/;

export interface ScriptDaemon {
  launch: Launch;
  /** As seen from outside the chroot. */
  pidfile?: string;
  /** The daemon writes the pidfile, and we do not. */
  writesPidfile?: boolean;
}

/** The files that we open for its output, as seen from outside the chroot. */
function outputsOf({ channels = {}, chroot = '/' }: Launch): string[] {
  return Object.entries(channels).flatMap(([fd, channel]) =>
    fd !== '0' && channel.kind === 'file' && isAbsolute(channel.path) ? join(chroot, channel.path) : [],
  );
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
      if (!isWithin(path, this.chroot || '/') || SHARED.test(inside) || SYSTEMS.test(inside)) return false;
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

/** In a folder that others share, the pidfile alone is writable. */
function withPidfile(sandbox: Sandbox, { launch, pidfile, writesPidfile }: ScriptDaemon, text?: string): Sandbox {
  if (pidfile === undefined || !exists(dirname(pidfile))) return sandbox;
  const path = join(realPathOf(dirname(pidfile)), basename(pidfile));
  if (!isProtected(sandbox, path)) return sandbox;
  const { uid = -1, gid = -1 } = launch.credentials ?? {};
  return { ...withWritable(sandbox, [path]), ...(writesPidfile && { ownPidfile: { path, uid, gid, text } }) };
}

/**
 * A script may name its pidfile only to the program, and need it at the stop. Such a program does the check for a
 * running daemon itself, and may take an empty file for one, so the file begins as a stale pidfile.
 */
function withPidfileArgument(sandbox: Sandbox, service: string, { launch, pidfile: given }: ScriptDaemon): Sandbox {
  if (given !== undefined || launch.chroot !== undefined) return sandbox;
  const pidfile = launch.argv
    .flatMap((word) => /(?:^|=|^-\w)((?:\/var)?\/run\/[^/]+\.pid)$/.exec(word)?.[1] ?? [])
    .find((path) => basename(path).startsWith(service));
  return withPidfile(sandbox, { launch, pidfile, writesPidfile: true }, `${NO_SUCH_PID}\n`);
}

/** The logs that the daemon may open itself, and would lose at a rotation. The admin has seen to one that is listed. */
function logsAtRisk(launch: Launch, preset: Sandbox, sandbox: Sandbox): string[] {
  const known = [...(preset.writablePaths ?? []).map(({ path }) => path), ...outputsOf(launch)].map(realPathOf);
  return singleLogsOf(sandbox).filter(
    (log) => !known.includes(realPathOf(log)) && !mayFollowRotation(launch, sandbox, log),
  );
}

/** The launch in its service's sandbox, if it has one. */
export async function confine(call: HelperCall, host: HelperHost, daemon: ScriptDaemon): Promise<Launch> {
  const { launch } = daemon;
  const { env } = call;
  if (!env.RC_SVCNAME || !env.UNITRC_IN_SCRIPT) return launch;
  const service = call.service();
  // An LSB script does not load conf.d, so its variables are looked up.
  const preset = sandboxOfVariables(env.UNITRC_IN_SCRIPT === 'lsb' ? await host.settingsOf(service) : env);
  if (!preset) return launch;
  const { workspace } = host;
  const sandbox = scriptSandbox(workspace, service, preset, daemon);
  for (const log of logsAtRisk(launch, preset, sandbox)) {
    call.terminal.warn(
      `${service}: in its sandbox it cannot write ${log} once that is rotated by renaming: ` +
        `move it to /var/log/${service}/, or rotate it with copytruncate and list it in rc_sandbox_writable`,
    );
  }
  if (ownsState(workspace.root)) new DaemonNotes(workspace.root).update({ service }, { sandbox });
  return { ...launch, sandbox };
}

/** The preset with the daemon's own paths. */
export function scriptSandbox(workspace: Workspace, service: string, preset: Sandbox, daemon: ScriptDaemon): Sandbox {
  const { launch, pidfile } = daemon;
  const { root } = workspace;
  const notes = ownsState(root) ? new DaemonNotes(root) : undefined;
  const paths = new OwnPaths(workspace, service, launch);
  const own = paths.select([
    ...paths.named(),
    ...outputsOf(launch),
    ...(notes?.of({ service }).checkedPaths ?? []),
    ...(pidfile === undefined ? [] : paths.folderOf(pidfile)),
  ]);
  const places = [...(root.kind === 'project' ? [root.home] : []), launch.directory ?? '/', launch.program];
  const shown = places.filter((path) => isAbsolute(path) && !SHARED.test(path));
  const writable = withPidfile(withWritable(preset, own), daemon);
  return withVisible(withPidfileArgument(writable, service, daemon), shown);
}
