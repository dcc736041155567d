/**
 * Which of a service's processes are a daemon itself. A pidfile says so, but it is only a claim: it may be stale, or
 * written by a daemon that has been broken into. It is believed of a member of the run, and of no other process unless
 * that may be the daemon as an admin or OpenRC started it.
 */
import { codeOf } from '../model/errors';
import type { ProcessId } from '../model/launch';
import { launchOf, type Daemon, type ForegroundDaemon, type ForkingDaemon } from '../model/state';
import { cgroupServiceOf } from '../system/cgroups';
import { ifPermitted } from '../system/files';
import {
  TICKS_PER_SECOND,
  ancestorsOf,
  environmentOf,
  executableOf,
  identify,
  isAlive,
  isHiddenFromUs,
  isSameProcess,
  liveProcess,
  seesEveryProcess,
  ticksSinceBoot,
  uidsOf,
  type ProcessStatus,
} from '../system/processes';
import { isTrustedOwner } from '../system/safe-path';
import { ownUid } from '../system/users';
import { findProcesses, isOneOfOurs, matcherOf } from './matching';
import {
  DETACHING_TICKS,
  belongsTo,
  isInCgroupOf,
  isInTransit,
  isPartOfAction,
  isShell,
  launchedSince,
  showsProgram,
  throughShells,
  topmost,
} from './membership';
import { readPidfile, type Pidfile } from './pidfile';

/** A start time is counted in hundredths, and a file's time may be in whole seconds. */
const TIME_SLACK_MS = 2000;

/** What a process runs: its file, and its name to tell one busybox applet or script from another. */
export function imageOf({ pid, name }: ProcessStatus): string {
  return `${executableOf(pid) ?? ''} ${name}`;
}

/** The processes that the record names, dead or alive. */
function recordedOf(daemon: Daemon): ProcessId[] {
  if (daemon.process) return [daemon.process];
  return daemon.kind === 'forking' ? (daemon.left ?? []) : [];
}

function looksRight(daemon: Daemon, candidate: ProcessStatus): boolean {
  const { exec, name } = daemon;
  if (daemon.kind === 'forking' && daemon.image === imageOf(candidate)) return true;
  return (exec ?? name) !== undefined && matcherOf({ exec, name, interpreted: true })(candidate);
}

/** Whoever could write the pidfile could have signalled this process themselves. */
function writerMaySignal({ uid, mode }: Pidfile, pid: number): boolean {
  if (mode & 0o002) return false;
  const { real, saved } = uidsOf(pid);
  return isTrustedOwner(uid) || uid === real || uid === saved;
}

function wasWrittenSince({ modified }: Pidfile, ticks: number): boolean {
  return Date.now() - ((ticksSinceBoot() - ticks) * 1000) / TICKS_PER_SECOND <= modified + TIME_SLACK_MS;
}

/** The process that left its pid in a file that only we can write to. It may have died, and left its group. */
export function writerOfPidfile(path: string): ProcessId | undefined {
  const pidfile = readPidfile(path);
  if (pidfile?.pid === undefined) return undefined;
  const id = identify(pidfile.pid);
  return wasWrittenSince(pidfile, id.startTime) ? id : undefined;
}

function isInOtherService(pid: number): boolean {
  const group = cgroupServiceOf(pid);
  return group !== undefined && group !== cgroupServiceOf(process.pid);
}

/** For a pidfile whose writer has no right to signal the process that it names. */
function isProvenMember(service: string, daemon: Daemon, candidate: ProcessStatus): boolean {
  const { pid } = candidate;
  const { selector } = launchOf(daemon);
  const isInside = isInCgroupOf(service, selector, pid);
  // A cgroup also holds what a daemon runs for others, such as sshd's logins, so being in it is not enough.
  if (daemon.process || daemon.kind === 'foreign') return isInside && looksRight(daemon, candidate);
  // The start has not found its daemon yet, so no such logins exist. Anybody can put on a mark.
  return isInside || (belongsTo(service, selector, pid) && uidsOf(pid).real === (daemon.uid ?? ownUid()));
}

/** For a process that is no member of the run. */
function mayBeStartedByHand(daemon: Daemon, pidfile: Pidfile, candidate: ProcessStatus): boolean {
  if (daemon.kind !== 'foreign' && isInOtherService(candidate.pid)) return false;
  if (daemon.process && isAlive(daemon.process)) return false;
  if (daemon.uid && uidsOf(candidate.pid).real !== daemon.uid) return false;
  if (looksRight(daemon, candidate)) return true;
  // A process that began after the file was written has merely got the same pid.
  return !daemon.process && wasWrittenSince(pidfile, candidate.startTime);
}

function isBelievable(service: string | undefined, daemon: Daemon, pidfile: Pidfile, named: ProcessStatus): boolean {
  const { pid, startTime } = named;
  const { launchedAt = 0, selector } = launchOf(daemon);
  const recorded = recordedOf(daemon);
  const isRecorded = (each: ProcessId): boolean => recorded.some((id) => isSameProcess(id, each));
  if (isRecorded(named)) return true;
  // All that is known of it is that it is this user's, and that a file of this user's has named it since the launch.
  if (named.isHidden) return isTrustedOwner(pidfile.uid) && wasWrittenSince(pidfile, launchedAt);
  if (pid === 1 || named.isKernelThread || startTime < launchedAt || isOneOfOurs(pid)) return false;
  if (ancestorsOf(pid).some(isRecorded)) return true;
  if (!writerMaySignal(pidfile, pid)) return service !== undefined && isProvenMember(service, daemon, named);
  return (service !== undefined && belongsTo(service, selector, pid)) || mayBeStartedByHand(daemon, pidfile, named);
}

/** A pidfile that is behind a planted link, or closed to this user, is as none. */
function readablePidfileOf({ pidfile }: Daemon): Pidfile | undefined {
  return pidfile === undefined ? undefined : ifPermitted(pidfile, readPidfile);
}

/** The process that the daemon's pidfile names, if it can be believed. */
export function processOfPidfile(
  service: string | undefined,
  daemon: Daemon,
  pidfile = readablePidfileOf(daemon),
): ProcessStatus | undefined {
  const named = pidfile?.pid === undefined ? undefined : liveProcess(pidfile.pid);
  return pidfile && named && isBelievable(service, daemon, pidfile, named) ? named : undefined;
}

function runningItsProgram(daemon: Daemon, argv: string[]): ProcessStatus[] {
  if ((daemon.exec ?? daemon.name) === undefined) return [];
  const { launchedAt = 0 } = launchOf(daemon);
  return findProcesses({ ...daemon, argv, interpreted: true }).filter(
    ({ pid, startTime }) => startTime >= launchedAt && !isPartOfAction(pid),
  );
}

export function membersRunningItsProgram(
  service: string,
  daemon: Daemon,
  selector = launchOf(daemon).selector,
): ProcessStatus[] {
  return runningItsProgram(daemon, []).filter(({ pid }) => belongsTo(service, selector, pid));
}

/** How a daemon with no pidfile is recognised. One that was started by hand counts only if ours is dead. */
export function processesByProgram(service: string, daemon: Daemon): ProcessStatus[] {
  const members = membersRunningItsProgram(service, daemon);
  if (members.length > 0 || recordedOf(daemon).some(isAlive)) return members;
  // The program alone is too weak a likeness to outweigh a known process's death, or for one that we could signal.
  if (daemon.lacksArguments && (daemon.process || ownUid() === 0)) return [];
  return runningItsProgram(daemon, daemon.argv).filter(
    ({ pid }) =>
      !isInOtherService(pid) &&
      !environmentOf(pid).some((entry) => entry.startsWith('RC_SVCNAME=')) &&
      !(daemon.lacksArguments && uidsOf(pid).real === ownUid()),
  );
}

/** Whether a process of the launch is one that its wrapper has detached besides the daemon. */
function isHelperOf(daemon: Daemon, { pid, session }: ProcessStatus): boolean {
  if (daemon.kind !== 'foreground') return false;
  const { helperSessions = [], helperPrograms = [] } = daemon;
  return (
    helperSessions.includes(session) ||
    helperPrograms.some((name) => [pid, session].some((each) => showsProgram(each, name)))
  );
}

/** What carries on for a program that was to stay in the foreground, and has detached all the same. */
function detachedFrom(service: string, daemon: ForegroundDaemon, members?: ProcessStatus[]): ProcessId[] {
  const { process: launched, launchedAt, helperSessions, program = daemon.exec } = daemon;
  if (!launched || program === undefined) return [];
  const carriesOn = (each: ProcessStatus): boolean => {
    if (each.startTime > launchedAt + DETACHING_TICKS) return false;
    if (each.session === launched.pid && each.name !== 'setsid') return false;
    return helperSessions ? !isHelperOf(daemon, each) : showsProgram(each.pid, program);
  };
  // A subshell or the like that has stayed behind must not hide what it has detached.
  const isGoBetween = (each: ProcessStatus): boolean =>
    each.session === launched.pid && !carriesOn(each) && (isShell(each.pid) || isInTransit(each.pid));
  const candidates = (members ?? launchedSince(service, daemon)).filter((each) => !isGoBetween(each));
  return throughShells(topmost(candidates).filter(carriesOn));
}

/** What is left of a run whose process `last` has died. One listing serves, since a process may detach between two. */
export function remainsOf(service: string, daemon: ForegroundDaemon | ForkingDaemon, last: ProcessId): ProcessId[] {
  const members = launchedSince(service, daemon);
  const session = (daemon.kind === 'forking' && daemon.session) || last.pid;
  const pidfile = readablePidfileOf(daemon);
  // A reload may have put another process in its place, as php-fpm's does, and only the pidfile knows that one.
  const isOfSuccessor = (each: ProcessStatus): boolean =>
    each.session === pidfile?.pid && !liveProcess(each.session) && writerMaySignal(pidfile, each.pid);
  const isLeft = (each: ProcessStatus): boolean =>
    (each.group === each.session && (each.session === session || isOfSuccessor(each))) || isHelperOf(daemon, each);
  return [...members.filter(isLeft), ...(daemon.kind === 'foreground' ? detachedFrom(service, daemon, members) : [])];
}

/** What stands for a daemon that neither its pidfile nor its program has shown yet. */
function leftBy(service: string, daemon: ForkingDaemon, pidfile?: Pidfile): ProcessId[] {
  const { left = [] } = daemon;
  // A pidfile that came late shows which of them was the daemon, and that one has died.
  if (daemon.process || left.some(({ pid }) => pid === pidfile?.pid)) return [];
  const alive = left.filter(isAlive);
  if (alive.length > 0) return throughShells(alive);
  return daemon.isSole && pidfile?.pid === undefined ? throughShells(topmost(launchedSince(service, daemon))) : [];
}

/** The live processes that are the daemon itself, and get its stop signal. Other signals go to the first alone. */
export function mainProcessesOf(service: string, daemon: Daemon): ProcessId[] {
  const known = daemon.process && isAlive(daemon.process) ? [daemon.process] : [];
  if (daemon.kind === 'supervised') return known;
  const pidfile = readablePidfileOf(daemon);
  if (known.some(({ pid }) => pid === pidfile?.pid)) return known;
  const named =
    daemon.pidfile === undefined ? processesByProgram(service, daemon) : [processOfPidfile(service, daemon, pidfile)];
  const found = [...named.filter((each) => each !== undefined), ...known];
  if (found.length === 0 && daemon.kind === 'foreground') return detachedFrom(service, daemon);
  if (found.length === 0 && daemon.kind === 'forking') return leftBy(service, daemon, pidfile);
  // A process that runs the daemon's program may be a shell, with the daemon behind it.
  if (daemon.kind === 'forking' && !pidfile) found.push(...throughShells(daemon.left?.filter(isAlive) ?? []));
  return [...new Map(found.map((id) => [id.pid, id])).values()];
}

/** Whether a daemon that was not found could be running out of this user's sight. */
export function mayBeOutOfSight(daemon: Daemon): boolean {
  const { pidfile, process } = daemon;
  let named: number | undefined;
  try {
    named = pidfile === undefined ? undefined : readPidfile(pidfile)?.pid;
  } catch (error) {
    if (codeOf(error) !== 'EACCES' && codeOf(error) !== 'ELOOP') throw error;
    if (codeOf(error) === 'EACCES' && (!process || !seesEveryProcess())) return true;
  }
  if (seesEveryProcess()) return false;
  // Only a search could find a system daemon that has no pidfile, and we cannot search other users' processes.
  if (named === undefined && Object.keys(launchOf(daemon).selector ?? {}).length === 0) return true;
  return [named, ...recordedOf(daemon).map(({ pid }) => pid)].some((pid) => pid && isHiddenFromUs(pid));
}
