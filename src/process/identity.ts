/**
 * Which processes are a service's daemon. A pidfile is only a claim: it may be stale, or written by a daemon that
 * has been broken into. So a pid is believed only with evidence.
 */
import { codeOf } from '../model/errors';
import type { ProcessId } from '../model/launch';
import type { Daemon } from '../model/state';
import { cgroupServiceOf } from '../system/cgroups';
import {
  TICKS_PER_SECOND,
  ancestorsOf,
  environmentOf,
  executableOf,
  isAlive,
  liveProcess,
  seesEveryProcess,
  ticksSinceBoot,
  uidsOf,
  type ProcessStatus,
} from '../system/processes';
import { isTrustedOwner } from '../system/safe-path';
import { ownUid } from '../system/users';
import { findProcesses, isOneOfOurs, matcherOf } from './matching';
import { readPidfile, type Pidfile } from './pidfile';

/** A start time is counted in hundredths, and a file's time may be in whole seconds. */
const TIME_SLACK_MS = 2000;

/** What a process runs: its file, and its name to tell one busybox applet or script from another. */
export function imageOf({ pid, name }: ProcessStatus): string {
  return `${executableOf(pid) ?? ''} ${name}`;
}

function isMarkedAs(service: string | undefined, pid: number): boolean {
  return service !== undefined && environmentOf(pid).includes(`RC_SVCNAME=${service}`);
}

/** Whoever could write the pidfile could have signalled this process themselves. */
function writerMaySignal({ uid, mode }: Pidfile, pid: number): boolean {
  if (mode & 0o002) return false;
  const { real, saved } = uidsOf(pid);
  return isTrustedOwner(uid) || uid === real || uid === saved;
}

function isOlderThan({ modified }: Pidfile, { startTime }: ProcessId): boolean {
  const started = Date.now() - ((ticksSinceBoot() - startTime) * 1000) / TICKS_PER_SECOND;
  return started <= modified + TIME_SLACK_MS;
}

function descendsFrom({ pid, startTime }: ProcessId, candidate: ProcessStatus): boolean {
  return ancestorsOf(candidate.pid).some((ancestor) => ancestor.pid === pid && ancestor.startTime === startTime);
}

function isBelievable(
  service: string | undefined,
  daemon: Daemon,
  pidfile: Pidfile,
  candidate: ProcessStatus,
): boolean {
  const { pid, startTime } = candidate;
  if (pid === daemon.process?.pid && startTime === daemon.process.startTime) return true;
  if (pid === 1 || candidate.isKernelThread || startTime < daemon.launchedAt || isOneOfOurs(pid)) return false;
  if (daemon.process && descendsFrom(daemon.process, candidate)) return true;
  const group = cgroupServiceOf(pid);
  // A cgroup also holds what a daemon runs for others, such as sshd's sessions, so it proves nothing about those.
  if (!writerMaySignal(pidfile, pid)) {
    const isInside = group !== undefined && group === service;
    // Until the start has found its daemon, there are none of those yet.
    if (daemon.process || daemon.launchedAt === 0) return isInside && looksRight(daemon, candidate);
    return isInside || (isMarkedAs(service, pid) && uidsOf(pid).real === (daemon.uid ?? ownUid()));
  }
  if (service !== undefined && (group === service || isMarkedAs(service, pid))) return true;
  // We launched it, so it cannot be another service's.
  if (daemon.launchedAt > 0 && group !== undefined && group !== cgroupServiceOf(process.pid)) return false;
  // A successor that it started itself has passed by now. One started by hand counts only in a dead one's place.
  if (daemon.process && isAlive(daemon.process)) return false;
  if (daemon.uid !== undefined && daemon.uid !== 0 && uidsOf(pid).real !== daemon.uid) return false;
  if (looksRight(daemon, candidate)) return true;
  // Nothing is known of it. A process that began after the file was written has merely got the same pid.
  return !daemon.process && isOlderThan(pidfile, candidate);
}

function looksRight({ exec, name, image }: Daemon, candidate: ProcessStatus): boolean {
  if (image === imageOf(candidate)) return true;
  return (exec !== undefined || name !== undefined) && matcherOf({ exec, name, interpreted: true })(candidate);
}

/** The process that the daemon's pidfile names, if it can be believed. Throws when the file cannot be read. */
export function processOfPidfile(
  service: string | undefined,
  daemon: Daemon,
  except?: number,
): ProcessStatus | undefined {
  const pidfile = daemon.pidfile === undefined ? undefined : readPidfile(daemon.pidfile);
  const candidate = pidfile?.pid === undefined || pidfile.pid === except ? undefined : liveProcess(pidfile.pid);
  return pidfile && candidate && isBelievable(service, daemon, pidfile, candidate) ? candidate : undefined;
}

function recentLookAlikes(daemon: Daemon, argv: string[]): ProcessStatus[] {
  return findProcesses({ ...daemon, argv, interpreted: true }).filter(
    ({ startTime }) => startTime >= daemon.launchedAt,
  );
}

/** Those that run its program, and that its cgroup or their environment shows to be this service's. */
export function markedLookAlikes(service: string, daemon: Daemon): ProcessStatus[] {
  if ((daemon.exec ?? daemon.name) === undefined) return [];
  return recentLookAlikes(daemon, []).filter(({ pid }) => cgroupServiceOf(pid) === service || isMarkedAs(service, pid));
}

function lookAlikes(service: string, daemon: Daemon): ProcessStatus[] {
  const own = markedLookAlikes(service, daemon);
  // One that bears another service's mark is that service's, however alike it looks.
  const isUnmarked = ({ pid }: ProcessStatus): boolean =>
    !environmentOf(pid).some((entry) => entry.startsWith('RC_SVCNAME='));
  return own.length > 0 ? own : recentLookAlikes(daemon, daemon.argv).filter(isUnmarked);
}

/** The live processes of a daemon that we launched. The one that takes its signals comes first. */
export function processesOf(service: string, daemon: Daemon): ProcessId[] {
  const known = daemon.process && isAlive(daemon.process) ? [daemon.process] : [];
  if (daemon.supervised) return known;
  const knownAfter = (first: ProcessId[]): ProcessId[] => [
    ...first,
    ...known.filter(({ pid }) => first.every((other) => other.pid !== pid)),
  ];
  if (daemon.pidfile === undefined)
    return knownAfter((daemon.exec ?? daemon.name) === undefined ? [] : lookAlikes(service, daemon));
  let named: ProcessId | undefined;
  try {
    named = processOfPidfile(service, daemon, known[0]?.pid);
  } catch {
    // A pidfile that was tampered with does not keep the process that we know from being stopped.
  }
  return knownAfter(named ? [named] : []);
}

/** Where this user cannot tell, it is taken to run. */
export function isRunning(service: string, daemon: Daemon): boolean {
  if (daemon.process && isAlive(daemon.process)) return true;
  if (!seesEveryProcess() || processesOf(service, daemon).length > 0) return true;
  try {
    if (daemon.pidfile !== undefined) readPidfile(daemon.pidfile);
    return false;
  } catch (error) {
    return codeOf(error) === 'EACCES' && !daemon.process;
  }
}
