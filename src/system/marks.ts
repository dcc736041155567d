/**
 * The marks by which a service's processes are found where it has no cgroup. They inherit its name and its root in their
 * environment. A process can clear that, and nginx and redis write their titles over it, so a daemon also gets a number
 * as its soft limit on file locks. Linux does not enforce that limit, and keeps it through fork, setsid, setuid and exec.
 */
import type { Environment, Launch, ProcessId, ResourceLimit } from '../model/launch';
import { parseEnvironment } from './environment';
import { readLink, readOptional } from './files';
import {
  allProcesses,
  ancestorsOf,
  commandLineOf,
  environmentOf,
  idOf,
  inspect,
  isPidReused,
  searchProcesses,
  statusNumbers,
  uidsOf,
  type ProcessStatus,
} from './processes';
import { ownUid } from './users';

const ROOT_VARIABLES = ['RC_ROOT', 'RC_USER_SERVICES'];
/** The numbers lie between this and twice this: above any limit that is meant, and within 32 bits. */
const LOWEST_NUMBER = 2 ** 30;

export function numberOf(service: string, selector: Environment): string {
  let hash = 0;
  for (const byte of Buffer.from(
    [...ROOT_VARIABLES.map((name) => selector[name]), selector.XDG_RUNTIME_DIR, service].join('\0'),
  ))
    hash = (Math.imul(hash ^ byte, 16777619) + 1) >>> 0;
  return String(LOWEST_NUMBER + (hash % LOWEST_NUMBER));
}

/** `inherited` are the caller's limits. A limit on file locks that somebody has set is left as it is. */
export function withMark(launch: Launch, service: string, selector: Environment, inherited: ResourceLimit[]): Launch {
  const { limits = [] } = launch;
  const locks = [...limits, ...inherited].find(({ name }) => name === 'locks');
  if (locks?.hard !== 'unlimited' || Number(locks.soft) < LOWEST_NUMBER) return launch;
  const others = limits.filter((limit) => limit !== locks);
  return { ...launch, limits: [...others, { ...locks, soft: numberOf(service, selector) }] };
}

function hasMarks(env: Environment, selector: Environment, service: string): boolean {
  // This tells one user's root from another's.
  const isOfUser = selector.XDG_RUNTIME_DIR === undefined || env.XDG_RUNTIME_DIR === selector.XDG_RUNTIME_DIR;
  return isOfUser && env.RC_SVCNAME === service && ROOT_VARIABLES.every((name) => env[name] === selector[name]);
}

/** A command that a daemon runs passes the number on to the keeper or the supervisor that it starts. */
export function isPartOfUnitrc(pid: number): boolean {
  return Boolean(inspect(pid)?.name.startsWith('unitrc')) || commandLineOf(pid).join(' ').endsWith('.js supervisor');
}

/** With no selector, the service's name in the environment is enough. */
export function bearsMark(service: string, selector: Environment | undefined, pid: number): boolean {
  const env = parseEnvironment(environmentOf(pid));
  if (!selector) return env.RC_SVCNAME === service;
  if (hasMarks(env, selector, service)) return true;
  // It is another service's, which a daemon has started. A title may have cut off some of the other variables.
  if ((env.RC_SVCNAME ?? service) !== service) return false;
  return numberOn(pid) === numberOf(service, selector) && !isPartOfUnitrc(pid);
}

function numberOn(pid: number): string {
  return /^Max file locks +(\d+)/m.exec(readOptional(`/proc/${pid}/limits`) ?? '')?.[1] ?? '';
}

/** Tells which of the services a process bears the number of. */
export function serviceByNumber(services: string[], selector: Environment): (pid: number) => string | undefined {
  const names = new Map(services.map((service) => [numberOf(service, selector), service]));
  return (pid) => names.get(numberOn(pid));
}

/**
 * The variable that holds a pooled shell's pid. /proc shows the environment that a shell began with, so a subshell has
 * this mark, and not its service's, until it runs a program.
 */
export const POOL_MARK = 'UNITRC_POOLED_SHELL';

/** A container's processes show in the host's /proc, but they are not the host's services. */
export function isInOurNamespace(pid: number): boolean {
  const theirs = readLink(`/proc/${pid}/ns/pid`);
  if (theirs !== undefined) return theirs === readLink('/proc/self/ns/pid');
  // That link is closed to whoever may not trace the process. It has a pid for each namespace that it is in.
  return statusNumbers(pid, 'NSpid').length === statusNumbers(process.pid, 'NSpid').length;
}

/**
 * A service's processes that began no earlier than `startTime`, but for this one and those that it runs inside. With
 * `shell`, that pooled shell's subshells too.
 */
export function markedSince(
  { selector }: { selector: Environment },
  service: string,
  startTime: number,
  shell?: ProcessId,
): ProcessStatus[] {
  const spared = new Set([process.pid, ...ancestorsOf(process.pid).map(({ pid }) => pid)]);
  const poolMark = shell && !isPidReused(shell) ? String(shell.pid) : undefined;
  return searchProcesses((status) => {
    if (status.startTime < startTime || spared.has(status.pid)) return false;
    const isSubshell = poolMark !== undefined && environmentOf(status.pid).includes(`${POOL_MARK}=${poolMark}`);
    if (!isSubshell && !bearsMark(service, selector, status.pid)) return false;
    // An ordinary user's services have no other user's processes.
    return (ownUid() === 0 || uidsOf(status.pid).real === ownUid()) && isInOurNamespace(status.pid);
  });
}

/** The live command that is running a service's script, and the shell in which it does. */
export function callerOfScript(
  { selector }: { selector: Environment },
  service: string,
): { holder: ProcessId; runner: ProcessId } | undefined {
  for (const status of allProcesses()) {
    const env = parseEnvironment(environmentOf(status.pid));
    if (!hasMarks(env, selector, service) || env.RC_CMD === 'status' || !isInOurNamespace(status.pid)) continue;
    const line = [status, ...ancestorsOf(status.pid)];
    const at = line.findIndex(({ pid }) => String(pid) === env.RC_OPENRC_PID);
    const [runner, holder] = [line[at - 1], line[at]];
    if (runner && holder) return { holder: idOf(holder), runner: idOf(runner) };
  }
  return undefined;
}
