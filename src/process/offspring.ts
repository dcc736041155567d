/**
 * What a launch has left running. A daemon may fork, rename itself and write no pidfile, so it cannot always be found
 * by its looks. Its descent, its cgroup and the service's name in its environment still show whose it is.
 */
import { basename } from 'node:path';
import type { Environment, ProcessId } from '../model/launch';
import type { Daemon } from '../model/state';
import { cgroupServiceOf, pidsInCgroupOf } from '../system/cgroups';
import { parseEnvironment } from '../system/environment';
import { hasMarks, markedSince } from '../system/marks';
import {
  TICKS_PER_SECOND,
  ancestorsOf,
  childrenOf,
  commandLineOf,
  environmentOf,
  isAlive,
  liveProcess,
  type ProcessStatus,
} from '../system/processes';

/** What detaches from a daemon later than this is work that it does for others, such as a login session. */
const DETACHING_TICKS = 10 * TICKS_PER_SECOND;

/** A shell is often only a wrapper, and passes no signal on. */
export function isShell(pid: number): boolean {
  const [first = '', second = ''] = commandLineOf(pid);
  return /^-?(sh|ash|dash|bash|ksh|mksh|zsh)$/.test(basename(first) === 'busybox' ? second : basename(first));
}

/** Only the system's services have cgroups, and the system's root is the only one with an empty selector. */
const mayHaveCgroup = (selector: Environment = {}): boolean => Object.keys(selector).length === 0;

export function isInCgroupOf(service: string, { selector }: Daemon, pid: number): boolean {
  return mayHaveCgroup(selector) && cgroupServiceOf(pid) === service;
}

export function isMarkedAs(service: string, { selector }: Daemon, pid: number): boolean {
  const env = parseEnvironment(environmentOf(pid));
  return selector ? hasMarks(env, selector, service) : env.RC_SVCNAME === service;
}

/** The shell of a start, stop or other command that is under way, or one of its children. */
export function isPartOfAction(pid: number): boolean {
  const { RC_OPENRC_PID: engine } = parseEnvironment(environmentOf(pid));
  return engine !== undefined && ancestorsOf(pid).some((ancestor) => String(ancestor.pid) === engine);
}

/** A script ran it directly, and not through start-stop-daemon. */
function isScripts(pid: number): boolean {
  return environmentOf(pid).some((entry) => entry.startsWith('UNITRC_IN_SCRIPT='));
}

/** The service's processes that are no older than the launch. Its loggers, and whatever is calling us, are left out. */
export function membersSince(service: string, { selector, launchedAt, loggers = [] }: Daemon): ProcessStatus[] {
  if (!selector || launchedAt === 0) return [];
  const pids = mayHaveCgroup(selector) ? pidsInCgroupOf(service) : undefined;
  const members = pids?.flatMap((pid) => liveProcess(pid) ?? []) ?? markedSince({ selector }, service, launchedAt);
  return members.filter(
    ({ pid, session, startTime }) =>
      startTime >= launchedAt &&
      pid !== process.pid &&
      !loggers.some((logger) => logger.pid === session) &&
      !isPartOfAction(pid),
  );
}

/** The same, less what the script started by other means. */
export function launchedSince(service: string, daemon: Daemon): ProcessStatus[] {
  return membersSince(service, daemon).filter(({ pid }) => !isScripts(pid));
}

/** Those whose parent is not among them. */
export function topmost(processes: ProcessStatus[]): ProcessStatus[] {
  const pids = new Set(processes.map(({ pid }) => pid));
  return processes.filter(({ parent }) => !pids.has(parent));
}

/** With the programs that any shells among them run. */
export function throughShells(processes: ProcessId[]): ProcessId[] {
  return processes.flatMap((id) => [id, ...(isShell(id.pid) ? throughShells(childrenOf(id.pid)) : [])]);
}

export function liveOffspring({ offspring = [] }: Daemon): ProcessId[] {
  return throughShells(offspring.filter(isAlive));
}

/** True when we put it in the background ourselves, so that it led a session. */
const wasBackgrounded = ({ process, image }: Daemon): boolean => process !== undefined && image === undefined;

/**
 * Whether the process names the daemon's program, as its first argument or in a title such as nginx's. sshd's sessions
 * do not.
 */
function showsProgram(pid: number, { exec, argv, program }: Daemon): boolean {
  const words = commandLineOf(pid).join(' ').split(' ');
  if (program !== undefined) return words.some((word) => basename(word) === program);
  return words[0] === argv[0] || (exec !== undefined && words.includes(exec));
}

/** What carries on as the daemon when the processes that we knew have gone. */
export function heirsOf(service: string, daemon: Daemon): ProcessId[] {
  if (daemon.heirs === 'any') return throughShells(topmost(launchedSince(service, daemon)));
  if ((daemon.exec ?? daemon.program) === undefined || !wasBackgrounded(daemon)) return [];
  // It was put in the background, and has gone on to detach by itself as well.
  const hasDetached = ({ pid, session, startTime }: ProcessStatus): boolean =>
    session !== daemon.process?.pid &&
    startTime <= daemon.launchedAt + DETACHING_TICKS &&
    (daemon.heirs === 'detached' || showsProgram(pid, daemon));
  return throughShells(topmost(launchedSince(service, daemon)).filter(hasDetached));
}

/** What a dead daemon has left in its session: its workers, or the server that it was a wrapper for. */
export function orphansOf(service: string, daemon: Daemon): ProcessId[] {
  const { process: leader } = daemon;
  if (!leader || daemon.sparesGroup || isAlive(leader)) return [];
  return launchedSince(service, daemon).filter(({ group, session }) => group === leader.pid && session === leader.pid);
}
