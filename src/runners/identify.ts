/** After a start: learns which processes its launches have become, and records them. */
import { hasEmptyStop } from '../formats/lsb';
import { helpersOf } from '../formats/wrapper-script';
import type { ProcessId } from '../model/launch';
import type { Daemon, ForegroundDaemon, ForkingDaemon } from '../model/state';
import { imageOf, processOfPidfile, processesByProgram } from '../process/main-process';
import {
  STEP_MS,
  launchedSince,
  leaderOfGroup,
  membersSince,
  runsOwnProgram,
  settled,
  topmost,
} from '../process/membership';
import { untilExited } from '../process/stopping';
import { pollUntil } from '../system/clock';
import { ifPermitted, readOptional } from '../system/files';
import {
  ancestorsOf,
  childrenOf,
  commandLineOf,
  executableOf,
  idOf,
  inspect,
  isAlive,
  isInExec,
  liveProcess,
  type ProcessStatus,
} from '../system/processes';
import type { ActionRun } from './action-run';
import { hasOwnStatus } from './script/own-status';

type Helpers = Pick<ForegroundDaemon, 'helperSessions' | 'helperPrograms'>;

export async function identifyDaemons(
  run: ActionRun,
  { daemons } = run.context.records.store.get(run.service.name),
): Promise<void> {
  const { service } = run;
  const { name, format } = service;
  const { daemons: records } = run.context.records;
  const unidentified: ForkingDaemon[] = [];
  for (const daemon of daemons) {
    if (daemon.kind === 'foreground') await lookBehindWrapper(run, daemon);
    if (daemon.kind !== 'forking' || daemon.process) continue;
    const found = await findMainProcess(run, daemon);
    if (found) await records.launched(name, { ...daemon, left: undefined, ...traitsOf(found, daemon) }, idOf(found));
    else unidentified.push(daemon);
  }
  const finished: Daemon[] = [];
  for (const daemon of unidentified) {
    const left = leftBy(run, daemon);
    const mayBeOneShot = format === 'lsb' && daemon.pidfile === undefined && !hasOwnStatus(service);
    if (left[0] && !mayBeOneShot) {
      const looks = format === 'lsb' && daemon.pidfile === undefined ? looksOf(left[0]) : {};
      const isOther = looks.exec !== undefined && looks.exec !== daemon.exec;
      await records.launched(name, { ...daemon, ...(isOther && looks), left, isSole: daemons.length === 1 });
      // The program that was launched has only started this one.
      if (isOther) records.forget(name, daemon);
    } else if (daemon.pidfile === undefined || format === 'lsb') finished.push(daemon);
  }
  // A program that has exited was a step of the start or a control program. It is forgotten, provided that another
  // daemon or the script's own status can tell whether the service runs.
  const hasOthers = finished.length < daemons.length;
  if (hasOthers || format === 'lsb' || service.ownStatus) for (const daemon of finished) records.forget(name, daemon);
  if (format === 'lsb' && !hasOthers) await adopt(run);
}

function traitsOf(main: ProcessStatus, { launchedAt }: ForkingDaemon): Pick<ForkingDaemon, 'image' | 'session'> {
  const { pid, group, session } = main;
  // A session that began outside our PID namespace reads as 0.
  const isOfLaunch =
    session > 1 &&
    session !== inspect(process.pid)?.session &&
    leaderOfGroup(session, launchedAt).startTime >= launchedAt;
  return { image: imageOf(main), session: isOfLaunch && group === session && session !== pid ? session : undefined };
}

/** The processes of a launch, less those of the service's other daemons. */
function ownProcessesOf({ context, service }: ActionRun, daemon: ForegroundDaemon | ForkingDaemon): ProcessStatus[] {
  const others = context.records.store
    .get(service.name)
    .daemons.filter((other) => other.process && other.process.pid !== daemon.process?.pid);
  const taken = others.flatMap((other) => [other.process, ...(('loggers' in other && other.loggers) || [])]);
  const isTaken = ({ pid }: ProcessId): boolean => taken.some((id) => id?.pid === pid);
  return launchedSince(service.name, daemon).filter((each) => ![each, ...ancestorsOf(each.pid)].some(isTaken));
}

/** A script that was put in the background may only launch the daemon and exit, or may go on to run the daemon. */
async function lookBehindWrapper(run: ActionRun, daemon: ForegroundDaemon): Promise<void> {
  const { process: id } = daemon;
  if (daemon.exec === undefined || !id) return;
  // `runsOwnProgram` would wait for the end of an exec, and hold the other services up.
  let isDaemon = false;
  await pollUntil(run.context.workspace.clock, STEP_MS, () => {
    if (isInExec(id.pid)) return false;
    isDaemon = runsOwnProgram(id.pid);
    return isDaemon || !liveProcess(id.pid)?.isBusy;
  });
  // A shell may have executed the program since it was looked at.
  if ((isDaemon || runsOwnProgram(id.pid)) && isAlive(id)) return;
  const helpers = await helpersOfWrapper(run, daemon, id);
  await run.context.records.daemons.launched(run.service.name, { ...daemon, helperSessions: [], ...helpers }, id);
}

/** What a wrapper has detached is its daemon, unless the wrapper goes on to run a program that lasts. */
async function helpersOfWrapper(run: ActionRun, daemon: ForegroundDaemon, wrapper: ProcessId): Promise<Helpers> {
  const { clock } = run.context.workspace;
  const detached = (all: ProcessStatus[]) => all.flatMap(({ session }) => (session === wrapper.pid ? [] : session));
  // A wrapper that has exited may have left a child that is still to detach.
  const found = await settled(clock, () => ownProcessesOf(run, daemon));
  if (!isAlive(wrapper)) return {};
  const toCome = helpersToCome(wrapper, run.service.name);
  if (detached(found).length === 0) return toCome;
  const programs = childrenOf(wrapper.pid).filter(({ session, name }) => session === wrapper.pid && name !== 'sleep');
  if (await untilExited(clock, [wrapper], STEP_MS)) return {};
  const hasStayed = (id: ProcessId): boolean => isAlive(id) && liveProcess(id.pid)?.session === wrapper.pid;
  const runsDaemon = programs.some(hasStayed) || runsOwnProgram(wrapper.pid);
  return runsDaemon ? { ...toCome, helperSessions: [...new Set(detached(ownProcessesOf(run, daemon)))] } : toCome;
}

/** Nothing watches a wrapper once its start has ended, so only its text can tell what it detaches after that. */
function helpersToCome({ pid }: ProcessId, service: string): Helpers {
  const words = commandLineOf(pid);
  const operand = words.slice(1).find((word) => !word.startsWith('-')) ?? '';
  const path = `/proc/${pid}/${operand.startsWith('/') ? 'root' : 'cwd'}/${operand}`;
  const helperPrograms = helpersOf(words.includes('-c') ? operand : (ifPermitted(path, readOptional) ?? ''), service);
  return helperPrograms.length > 0 ? { helperPrograms } : {};
}

async function findMainProcess({ context, service }: ActionRun, daemon: Daemon): Promise<ProcessStatus | undefined> {
  const { clock } = context.workspace;
  if (daemon.pidfile !== undefined) {
    // Many daemons write their pidfile only after their first process has exited.
    await pollUntil(clock, STEP_MS, () => processOfPidfile(service.name, daemon) !== undefined);
    return processOfPidfile(service.name, daemon);
  }
  let found: ProcessStatus[] = [];
  // A script that is still busy may be about to fork again, and leave another program running.
  await pollUntil(clock, STEP_MS, () => {
    found = processesByProgram(service.name, daemon);
    return !found.some(({ pid, isBusy }) => isBusy && executableOf(pid) !== daemon.exec);
  });
  // Several that look alike are a parent with its workers. A shell may yet hand over to another program.
  return topmost(found).find(({ pid }) => runsOwnProgram(pid));
}

function leftBy(run: ActionRun, daemon: ForkingDaemon): ProcessId[] {
  if (daemon.left?.length === 0) return [];
  const alive = daemon.left?.filter(isAlive) ?? [];
  return alive.length > 0 ? alive : topmost(ownProcessesOf(run, daemon)).map(idOf);
}

/** Its program and arguments identify a daemon that an LSB script later starts without us. */
function looksOf({ pid }: ProcessId): Partial<Pick<ForkingDaemon, 'exec' | 'argv'>> {
  const exec = runsOwnProgram(pid) ? executableOf(pid) : undefined;
  return exec === undefined ? {} : { exec, argv: commandLineOf(pid) };
}

/** Many LSB scripts run their daemon directly. One that has a status and a stop is taken to have a daemon. */
async function adopt({ context, service, runner }: ActionRun): Promise<void> {
  if (!runner || !hasOwnStatus(service) || hasEmptyStop(readOptional(service.path) ?? '')) return;
  const { clock, root } = context.workspace;
  const daemon: ForkingDaemon = { kind: 'forking', argv: [], launchedAt: runner.startTime, selector: root.selector };
  const left = await settled(clock, () => topmost(membersSince(service.name, daemon)));
  const [first] = left;
  if (!first) return;
  await context.records.daemons.launched(service.name, { ...daemon, ...looksOf(first), left: left.map(idOf) });
}
