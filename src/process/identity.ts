/**
 * Which processes are a service's daemon. A pidfile is only a claim: it may be stale, or written by a daemon that
 * has been broken into. So a pid is believed only with evidence.
 */
import { codeOf } from '../model/errors';
import type { ProcessId } from '../model/launch';
import type { Daemon } from '../model/state';
import { cgroupServiceOf } from '../system/cgroups';
import { ifPermitted } from '../system/files';
import {
  TICKS_PER_SECOND,
  ancestorsOf,
  environmentOf,
  executableOf,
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
import { heirsOf, isInCgroupOf, isMarkedAs, isPartOfAction, liveOffspring } from './offspring';
import { readPidfile, type Pidfile } from './pidfile';

/** A start time is counted in hundredths, and a file's time may be in whole seconds. */
const TIME_SLACK_MS = 2000;

/** What a process runs: its file, and its name to tell one busybox applet or script from another. */
export function imageOf({ pid, name }: ProcessStatus): string {
  return `${executableOf(pid) ?? ''} ${name}`;
}

/** Whoever could write the pidfile could have signalled this process themselves. */
function writerMaySignal({ uid, mode }: Pidfile, pid: number): boolean {
  if (mode & 0o002) return false;
  const { real, saved } = uidsOf(pid);
  return isTrustedOwner(uid) || uid === real || uid === saved;
}

/** In milliseconds since 1970. */
function wallTimeOf(ticks: number): number {
  return Date.now() - ((ticksSinceBoot() - ticks) * 1000) / TICKS_PER_SECOND;
}

function descendsFrom(known: ProcessId[], candidate: ProcessStatus): boolean {
  return known.length > 0 && ancestorsOf(candidate.pid).some((each) => known.some((id) => isSameProcess(id, each)));
}

/** For a pidfile whose writer has no right to signal the process that it names. */
function isProvenOurs(service: string, daemon: Daemon, candidate: ProcessStatus): boolean {
  const { pid } = candidate;
  const isInside = isInCgroupOf(service, daemon, pid);
  // A cgroup also holds what a daemon runs for others, such as sshd's sessions, so being in it is not enough.
  if (daemon.process || daemon.launchedAt === 0) return isInside && looksRight(daemon, candidate);
  // The start has not found its daemon yet, so no such sessions exist.
  return isInside || (isMarkedAs(service, daemon, pid) && uidsOf(pid).real === (daemon.uid ?? ownUid()));
}

function isBelievable(
  service: string | undefined,
  daemon: Daemon,
  pidfile: Pidfile,
  candidate: ProcessStatus,
): boolean {
  const { pid, startTime } = candidate;
  const known = [...(daemon.process ? [daemon.process] : []), ...(daemon.offspring ?? [])];
  if (known.some((id) => isSameProcess(id, candidate))) return true;
  // All that is known of it is that it is this user's, and that a file of this user's has named it since the launch.
  if (candidate.isHidden)
    return isTrustedOwner(pidfile.uid) && wallTimeOf(daemon.launchedAt) <= pidfile.modified + TIME_SLACK_MS;
  if (pid === 1 || candidate.isKernelThread || startTime < daemon.launchedAt || isOneOfOurs(pid)) return false;
  if (descendsFrom(known, candidate)) return true;
  if (!writerMaySignal(pidfile, pid)) return service !== undefined && isProvenOurs(service, daemon, candidate);
  if (service !== undefined && (isInCgroupOf(service, daemon, pid) || isMarkedAs(service, daemon, pid))) return true;
  // We launched it, so it cannot be another service's.
  const group = cgroupServiceOf(pid);
  if (daemon.launchedAt > 0 && group !== undefined && group !== cgroupServiceOf(process.pid)) return false;
  // A successor that the daemon started was accepted above. One started by hand counts only if the daemon is dead.
  if (daemon.process && isAlive(daemon.process)) return false;
  if (daemon.uid !== undefined && daemon.uid !== 0 && uidsOf(pid).real !== daemon.uid) return false;
  if (looksRight(daemon, candidate)) return true;
  // Nothing is known of it. A process that began after the file was written has merely got the same pid.
  return !daemon.process && wallTimeOf(startTime) <= pidfile.modified + TIME_SLACK_MS;
}

function looksRight({ exec, name, image }: Daemon, candidate: ProcessStatus): boolean {
  if (image === imageOf(candidate)) return true;
  return (exec !== undefined || name !== undefined) && matcherOf({ exec, name, interpreted: true })(candidate);
}

function believedProcess(
  service: string | undefined,
  daemon: Daemon,
  pidfile: Pidfile | undefined,
): ProcessStatus | undefined {
  const candidate = pidfile?.pid === undefined ? undefined : liveProcess(pidfile.pid);
  return pidfile && candidate && isBelievable(service, daemon, pidfile, candidate) ? candidate : undefined;
}

/** The process that the daemon's pidfile names, if it can be believed. Throws when the file cannot be read. */
export function processOfPidfile(service: string | undefined, daemon: Daemon): ProcessStatus | undefined {
  return believedProcess(service, daemon, daemon.pidfile === undefined ? undefined : readPidfile(daemon.pidfile));
}

/** As `processOfPidfile`, but a file that is behind a planted link or closed to this user names no process. */
export function processOfReadablePidfile(service: string | undefined, daemon: Daemon): ProcessStatus | undefined {
  const { pidfile } = daemon;
  return believedProcess(service, daemon, pidfile === undefined ? undefined : ifPermitted(pidfile, readPidfile));
}

function recentLookAlikes(daemon: Daemon, argv: string[]): ProcessStatus[] {
  if ((daemon.exec ?? daemon.name) === undefined) return [];
  return findProcesses({ ...daemon, argv, interpreted: true }).filter(
    ({ pid, startTime }) => startTime >= daemon.launchedAt && !isPartOfAction(pid),
  );
}

/** Those that run its program, and that its cgroup or their environment shows to be this service's. */
export function markedLookAlikes(service: string, daemon: Daemon): ProcessStatus[] {
  return recentLookAlikes(daemon, []).filter(
    ({ pid }) => isInCgroupOf(service, daemon, pid) || isMarkedAs(service, daemon, pid),
  );
}

/** How a daemon with no pidfile is recognised. */
export function lookAlikes(service: string, daemon: Daemon): ProcessStatus[] {
  const own = markedLookAlikes(service, daemon);
  // A process that was started by hand counts only if the daemon that we launched is dead.
  if (own.length > 0 || [daemon.process ?? [], daemon.offspring ?? []].flat().some(isAlive)) return own;
  // One that bears another service's mark is that service's, however alike it looks.
  const isUnmarked = ({ pid }: ProcessStatus): boolean =>
    cgroupServiceOf(pid) === undefined || cgroupServiceOf(pid) === cgroupServiceOf(process.pid)
      ? !environmentOf(pid).some((entry) => entry.startsWith('RC_SVCNAME='))
      : false;
  if (!daemon.lacksArguments) return recentLookAlikes(daemon, daemon.argv).filter(isUnmarked);
  // The program alone is too weak a likeness to outweigh a known process's death, or for one that we could signal.
  if (daemon.process || ownUid() === 0) return [];
  return recentLookAlikes(daemon, daemon.argv).filter((each) => isUnmarked(each) && uidsOf(each.pid).real !== ownUid());
}

function withoutRepeats(processes: ProcessId[]): ProcessId[] {
  return [...new Map(processes.map((id) => [id.pid, id])).values()];
}

function processesWithPidfile(service: string, daemon: Daemon, path: string, known: ProcessId[]): ProcessId[] {
  // A pidfile that was tampered with does not keep the processes that we know from being stopped.
  const pidfile = ifPermitted(path, readPidfile);
  const named = pidfile?.pid === known[0]?.pid ? undefined : believedProcess(service, daemon, pidfile);
  if (named || known.length > 0) return named ? [named, ...known] : known;
  if (daemon.process) return heirsOf(service, daemon);
  // The pidfile came late. It shows which of the launch's processes was the daemon, and that one has died.
  if (daemon.offspring?.some(({ pid }) => pid === pidfile?.pid)) return [];
  const offspring = liveOffspring(daemon);
  return offspring.length > 0 || pidfile?.pid !== undefined ? offspring : heirsOf(service, daemon);
}

/** The live processes of a daemon that we launched. The one that takes its signals comes first. */
export function processesOf(service: string, daemon: Daemon): ProcessId[] {
  const known = daemon.process && isAlive(daemon.process) ? [daemon.process] : [];
  if (daemon.supervised) return known;
  if (daemon.pidfile !== undefined) return processesWithPidfile(service, daemon, daemon.pidfile, known);
  const found = withoutRepeats([...lookAlikes(service, daemon), ...known, ...liveOffspring(daemon)]);
  return found.length > 0 ? found : heirsOf(service, daemon);
}

/** Whether a daemon that was not found could be running out of this user's sight. */
function mayBeOutOfSight({ pidfile, process, offspring = [], selector = {} }: Daemon): boolean {
  let named: number | undefined;
  try {
    named = pidfile === undefined ? undefined : readPidfile(pidfile)?.pid;
  } catch (error) {
    if (codeOf(error) !== 'EACCES' && codeOf(error) !== 'ELOOP') throw error;
    if (codeOf(error) === 'EACCES' && (!process || !seesEveryProcess())) return true;
  }
  if (seesEveryProcess()) return false;
  // Only a search could find a system daemon that has no pidfile, and we cannot search other users' processes.
  if (named === undefined && Object.keys(selector).length === 0) return true;
  return [named, process?.pid, ...offspring.map(({ pid }) => pid)].some((pid) => pid && isHiddenFromUs(pid));
}

/** Where this user cannot tell, it is taken to run. */
export function isRunning(service: string, daemon: Daemon): boolean {
  if (daemon.process && isAlive(daemon.process)) return true;
  return processesOf(service, daemon).length > 0 || mayBeOutOfSight(daemon);
}
