/**
 * A wrapper runs a daemon and waits for it. Some put it in another process group or session, as `su -c` does, and only
 * the line of parents then ties it to the run. So that is read before a stop's first signal breaks it.
 */
import { basename } from 'node:path';
import type { ProcessId } from '../model/launch';
import { native } from '../system/native';
import { SIGNAL } from '../system/process-handle';
import {
  ancestorsOf,
  catchesSignal,
  childrenOf,
  commandLineOf,
  ignoresSignal,
  inspect,
  isAlive,
  isMereFork,
  type ProcessStatus,
} from '../system/processes';
import { isOneOfOurs } from './matching';
import { isShell, leaderOfGroup } from './membership';

/**
 * These answer a stop signal by sending SIGKILL to their child two seconds later. sudo passes it on, which would make
 * two signals for a child that has had its own.
 */
const IMPATIENT = ['su', 'runuser', 'doas', 'sudo'];
const WRAPPERS = [...IMPATIENT, 'setsid', 'timeout'];

const programOf = (commandLine: string[]): string => basename(commandLine[0] ?? '');

/**
 * A program of any name that runs one other in its own process group, and cannot get a signal through to it: it catches
 * none, as flock, or has a shell in between, as npm.
 */
function onlyWaitsForChild(pid: number): boolean {
  const [child, ...others] = childrenOf(pid);
  if (!child || others.length > 0 || child.group !== native.groupOf(pid) || isMereFork(child.pid)) return false;
  return !catchesSignal(pid, SIGNAL.TERM) || isShell(child.pid);
}

export function isWrapper(pid: number, commandLine = commandLineOf(pid)): boolean {
  return isShell(pid, commandLine) || WRAPPERS.includes(programOf(commandLine)) || onlyWaitsForChild(pid);
}

/** A getty may become a person's login shell, whose jobs are no daemons. */
function childrenOfWrapper(id: ProcessId): ProcessStatus[] {
  const children = childrenOf(id.pid);
  if (children.length === 0) return children;
  const commandLine = commandLineOf(id.pid);
  const isLogin = commandLine.length === 1 && programOf(commandLine).startsWith('-');
  return isWrapper(id.pid, commandLine) && !isLogin && isAlive(id) ? children : [];
}

/** One of our commands, or a wrapper of nothing else. It may be the one that is restarting the service. */
function isCommand(id: ProcessId): boolean {
  if (isOneOfOurs(id.pid)) return true;
  const children = childrenOfWrapper(id);
  return children.length > 0 && children.every(isCommand);
}

/** A shell makes a job that it starts with `&` ignore these. */
const isInBackground = (pid: number): boolean =>
  [SIGNAL.INT, SIGNAL.QUIT].every((signal) => ignoresSignal(pid, signal));

/** The descendants that are reached through wrappers alone. */
export function wrappedBy(id: ProcessId): ProcessStatus[] {
  const children = childrenOfWrapper(id);
  // A shell that runs `setsid NAME &` means NAME to outlast it, as a login or a tmux should.
  const isDetached = ({ pid, session }: ProcessStatus): boolean =>
    session === pid && isShell(id.pid) && (children.length > 1 || isInBackground(pid));
  return children.flatMap((child) => (isCommand(child) || isDetached(child) ? [] : [child, ...wrappedBy(child)]));
}

/** The leader of each group that `wrapper` has put some of them in. It may have died. */
export function leadersOf(wrapped: ProcessStatus[], wrapper: ProcessId): ProcessId[] {
  const groups = new Set(wrapped.map(({ group }) => group).filter((group) => group !== native.groupOf(wrapper.pid)));
  return [...groups].map((pid) => leaderOfGroup(pid, wrapper.startTime));
}

/** So is a wrapper on a terminal that would end before its children: the kernel would then send them SIGHUP. */
export function isImpatient(pid: number): boolean {
  const commandLine = commandLineOf(pid);
  if (IMPATIENT.includes(programOf(commandLine))) return true;
  if (!inspect(pid)?.hasTerminal) return false;
  return isShell(pid, commandLine) ? !catchesSignal(pid, SIGNAL.TERM) : onlyWaitsForChild(pid);
}

/**
 * A daemon or a hook may run `rc-service NAME restart` on its own service. The stop ends its whole process group, so
 * a command that is in the group of one of these processes leaves it first.
 */
export function leaveGroupOf(processes: () => ProcessId[]): void {
  const own = inspect(process.pid);
  if (!own || own.group === own.pid || own.group <= 1) return;
  const hasOurGroup = ({ pid }: ProcessId): boolean => pid === own.group || native.groupOf(pid) === own.group;
  const above = new Set([own.pid, own.group].flatMap(ancestorsOf).map(({ pid }) => pid));
  // A daemon's group is a session of its own, unless a wrapper has made it. A job at a terminal never is.
  const holdsUs = (id: ProcessId): boolean =>
    (own.group === own.session && hasOurGroup(id)) ||
    (above.has(id.pid) && leadersOf(wrappedBy(id), id).some(hasOurGroup));
  if (processes().some(holdsUs)) native.newSession();
}
