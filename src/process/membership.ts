/**
 * Which processes are a service's. Its cgroup says so, and where it has none, its marks (system/marks.ts). Those that
 * are no older than a launch came of that launch, and some of them have detached: they are in a session of their own.
 */
import { basename } from 'node:path';
import type { Environment, ProcessId } from '../model/launch';
import type { LaunchRecord } from '../model/state';
import { cgroupServiceOf, pidsInCgroupOf } from '../system/cgroups';
import { pollUntil, type Clock } from '../system/clock';
import { parseEnvironment } from '../system/environment';
import { bearsMark, markedSince } from '../system/marks';
import { groupExists } from '../system/process-handle';
import {
  TICKS_PER_SECOND,
  ancestorsOf,
  childrenOf,
  commandLineOf,
  environmentOf,
  idOf,
  inspect,
  isAlive,
  isHiddenFromUs,
  membersOfGroup,
  searchProcesses,
  type ProcessStatus,
} from '../system/processes';

/** What detaches from a daemon later than this is work that it does for others, such as a login session. */
export const DETACHING_TICKS = 10 * TICKS_PER_SECOND;
/** The longest that a launch may take over its next step: to fork again, write its pidfile, or exit after its fork. */
export const STEP_MS = 1000;
/** A program that has used this much of the processor is at its work, and is not just about to fork or detach. */
const AT_WORK_TICKS = 5;

export const SHELL_NAME = /^(sh|ash|dash|bash|ksh|mksh|zsh)$/;

/** A shell is often only a wrapper, and passes no signal on. */
export function isShell(pid: number, commandLine = commandLineOf(pid)): boolean {
  const program = basename(commandLine[0] ?? '');
  return SHELL_NAME.test((program === 'busybox' ? (commandLine[1] ?? '') : program).replace(/^-/, ''));
}

/** These only prepare for the program that they are given, which may be a shell. */
const CHAIN_LOADERS = ['env', 'nice', 'nohup', 'ionice', 'chrt', 'taskset', 'stdbuf', 'setpriv', 'setsid'];

/** It is on its way to another program, or to its end: a process loses its command line before it is a zombie. */
export function isInTransit(pid: number, commandLine = commandLineOf(pid)): boolean {
  const [first] = commandLine;
  return first === undefined ? !isHiddenFromUs(pid) : CHAIN_LOADERS.includes(basename(first));
}

/** Whether it may be a daemon itself. `!isShell` cannot tell, since that also holds for a shell that is exiting. */
export function runsOwnProgram(pid: number): boolean {
  const commandLine = commandLineOf(pid);
  return !isInTransit(pid, commandLine) && !isShell(pid, commandLine);
}

/** Only the system's services have cgroups, and the system's root is the only one with an empty selector. */
const mayHaveCgroup = (selector: Environment = {}): boolean => Object.keys(selector).length === 0;

export function isInCgroupOf(service: string, selector: Environment | undefined, pid: number): boolean {
  return mayHaveCgroup(selector) && cgroupServiceOf(pid) === service;
}

/** With no selector, it may be the service of that name in any root. */
export function belongsTo(service: string, selector: Environment | undefined, pid: number): boolean {
  return isInCgroupOf(service, selector, pid) || bearsMark(service, selector, pid);
}

/** The leader of a group that exists, and is no older than `since`. It may have gone, as after a double fork. */
export function leaderOfGroup(group: number, since: number): ProcessId {
  return idOf(inspect(group) ?? { pid: group, startTime: since });
}

/** A group whose leader died long ago may have passed its number on, so it counts only while it holds one of ours. */
export function leadsOurGroup(leader: ProcessId, isOurs: (pid: number) => boolean): boolean {
  return isAlive(leader) || (groupExists(leader.pid) && membersOfGroup(leader.pid).some(({ pid }) => isOurs(pid)));
}

/** The shell of a start, stop or other command that is under way, or one of its children. */
export function isPartOfAction(pid: number): boolean {
  const { RC_OPENRC_PID: engine } = parseEnvironment(environmentOf(pid));
  return engine !== undefined && ancestorsOf(pid).some((ancestor) => String(ancestor.pid) === engine);
}

type Since = Pick<LaunchRecord, 'selector' | 'launchedAt' | 'loggers'>;

/** The service's processes that are no older than the launch. Its loggers, and whatever is calling us, are left out. */
export function membersSince(service: string, { selector, launchedAt, loggers = [] }: Since): ProcessStatus[] {
  const hasCgroup = mayHaveCgroup(selector) && pidsInCgroupOf(service) !== undefined;
  const listCgroup = (): number[] => pidsInCgroupOf(service) ?? [];
  const members = hasCgroup ? searchProcesses(() => true, listCgroup) : markedSince({ selector }, service, launchedAt);
  return members.filter(
    ({ pid, session, startTime }) =>
      startTime >= launchedAt &&
      pid !== process.pid &&
      !loggers.some((logger) => logger.pid === session) &&
      !isPartOfAction(pid),
  );
}

/** The same, less what the script ran directly and not through start-stop-daemon. */
export function launchedSince(service: string, launch: Since): ProcessStatus[] {
  const isScripts = (pid: number) => environmentOf(pid).some((entry) => entry.startsWith('UNITRC_IN_SCRIPT='));
  return membersSince(service, launch).filter(({ pid }) => !isScripts(pid));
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

/** Whether the process names a program among its arguments, or in a title such as nginx's. sshd's logins do not. */
export function showsProgram(pid: number, program: string): boolean {
  const words = commandLineOf(pid).join(' ').split(' ');
  return words.some((word) => basename(word) === basename(program));
}

/** Lists the processes of a launch once none is in the middle of a fork, an exec or a detach. */
export async function settled(clock: Clock, list: () => ProcessStatus[]): Promise<ProcessStatus[]> {
  const isMoving = ({ pid, isBusy, cpuTicks }: ProcessStatus) => isBusy && (cpuTicks < AT_WORK_TICKS || isShell(pid));
  let processes: ProcessStatus[] = [];
  await pollUntil(clock, STEP_MS, () => {
    processes = list();
    return !processes.some(isMoving);
  });
  // Time in which a process got no processor is no sign that it has settled. Later ones do not prolong the wait.
  const isStarved = ({ isBusy, cpuTicks }: ProcessStatus): boolean => isBusy && cpuTicks < AT_WORK_TICKS;
  const starved = new Set(processes.filter(isStarved).map(({ pid }) => pid));
  if (starved.size === 0) return processes;
  await pollUntil(clock, (DETACHING_TICKS * 1000) / TICKS_PER_SECOND, () => {
    processes = list();
    return !processes.some((each) => starved.has(each.pid) && isStarved(each));
  });
  return processes;
}
