/** What a script starts inherits its service's name and its root, which is how it is found when nothing recorded it. */
import type { Environment, ProcessId } from '../model/launch';
import { parseEnvironment } from './environment';
import { readLink } from './files';
import {
  allProcesses,
  ancestorsOf,
  environmentOf,
  idOf,
  isPidReused,
  searchProcesses,
  type ProcessStatus,
} from './processes';

export function hasMarks(env: Environment, selector: Environment, service: string): boolean {
  return env.RC_SVCNAME === service && ['RC_ROOT', 'RC_USER_SERVICES'].every((name) => env[name] === selector[name]);
}

/**
 * The variable that holds a pooled shell's pid. /proc shows the environment that a shell began with, so a subshell has
 * this mark, and not its service's, until it runs a program.
 */
export const POOL_MARK = 'UNITRC_POOLED_SHELL';

/** A container may have a service of the same name. */
function isInOurNamespace(pid: number): boolean {
  return readLink(`/proc/${pid}/ns/pid`) === readLink('/proc/self/ns/pid');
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
    const env = parseEnvironment(environmentOf(status.pid));
    const isSubshell = poolMark !== undefined && env[POOL_MARK] === poolMark;
    return (isSubshell || hasMarks(env, selector, service)) && isInOurNamespace(status.pid);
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
