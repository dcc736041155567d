/** Which processes may be ended when everything is to go. */
import {
  allProcesses,
  ancestorsOf,
  commandLineOf,
  inspect,
  scriptWordsOf,
  uidsOf,
  type ProcessStatus,
} from '../system/processes';

/** Init's Node process; and, marked by an `@` before its name, a daemon that the root file system stands on. */
function isVital({ pid, parent }: ProcessStatus): boolean {
  const commandLine = commandLineOf(pid);
  const [program, command] = scriptWordsOf(commandLine);
  const isInit = parent === 1 && command === 'openrc-init' && program?.endsWith('/js/main.js');
  return Boolean(isInit || commandLine[0]?.startsWith('@')) && uidsOf(pid).real === 0;
}

/** All but PID 1, kernel threads, what is vital, this process, and `caller` with its ancestors and its session. */
export function bystanders(caller?: number): ProcessStatus[] {
  const ours = [process.pid, ...(caller === undefined ? [] : [caller])];
  const spared = new Set([1, ...ours, ...ours.flatMap(ancestorsOf).map(({ pid }) => pid)]);
  const session = caller === undefined ? undefined : inspect(caller)?.session;
  return allProcesses().filter(
    (each) => !each.isKernelThread && !spared.has(each.pid) && each.session !== session && !isVital(each),
  );
}
