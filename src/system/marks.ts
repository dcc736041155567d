/** What a script starts inherits its service's name and its root, which is how it is found when nothing recorded it. */
import type { Environment, ProcessId } from '../model/launch';
import { parseEnvironment } from './environment';
import { readLink } from './files';
import { allProcesses, ancestorsOf, environmentOf, idOf, type ProcessStatus } from './processes';
import type { Root } from './root';

export function hasMarks(env: Environment, selector: Environment, service: string): boolean {
  return env.RC_SVCNAME === service && ['RC_ROOT', 'RC_USER_SERVICES'].every((name) => env[name] === selector[name]);
}

function markedProcesses({ selector }: Pick<Root, 'selector'>, service: string, candidates: ProcessStatus[]) {
  const namespace = readLink('/proc/self/ns/pid');
  return candidates.flatMap((status) => {
    const env = parseEnvironment(environmentOf(status.pid));
    const isMarked =
      hasMarks(env, selector, service) &&
      // A container may have a service of the same name.
      readLink(`/proc/${status.pid}/ns/pid`) === namespace;
    return isMarked ? [{ status, env }] : [];
  });
}

/** A service's processes that began no earlier than `startTime`, but for this one and those that it runs inside. */
export function markedSince(root: Pick<Root, 'selector'>, service: string, startTime: number): ProcessStatus[] {
  const spared = new Set([process.pid, ...ancestorsOf(process.pid).map(({ pid }) => pid)]);
  const candidates = allProcesses().filter((status) => status.startTime >= startTime && !spared.has(status.pid));
  return markedProcesses(root, service, candidates).map(({ status }) => status);
}

/** The live command that is running a service's script, and the shell in which it does. */
export function callerOfScript(root: Root, service: string): { holder: ProcessId; runner: ProcessId } | undefined {
  for (const { status, env } of markedProcesses(root, service, allProcesses())) {
    if (env.RC_CMD === 'status') continue;
    const line = [status, ...ancestorsOf(status.pid)];
    const at = line.findIndex(({ pid }) => String(pid) === env.RC_OPENRC_PID);
    const [runner, holder] = [line[at - 1], line[at]];
    if (runner && holder) return { holder: idOf(holder), runner: idOf(runner) };
  }
  return undefined;
}
