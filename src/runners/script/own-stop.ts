/** What follows a script's own stop(). Many only send a signal, and a start that came at once would meet the old daemon. */
import { basename } from 'node:path';
import { areNamesakes } from '../../formats/wrapper-script';
import { UserError, attempt } from '../../model/errors';
import type { Job } from '../../model/job';
import type { Exit, ProcessId } from '../../model/launch';
import type { Service } from '../../model/service';
import { isSupervised, type Daemon } from '../../model/state';
import { processOfPidfile } from '../../process/main-process';
import { belongsTo, membersSince, topmost } from '../../process/membership';
import { readPidfile, removePidfile, writePidfile } from '../../process/pidfile';
import { ProcessSet } from '../../process/process-set';
import { SCRIPT_PATIENCE_MS, hurried, recordedStopOf, stopOfScript } from '../../process/stop-definition';
import { endProcesses } from '../../process/stopping';
import { isWrapper } from '../../process/wrappers';
import { bestEffort, exists } from '../../system/files';
import { ancestorsOf, commandLineOf, inspect, isAlive } from '../../system/processes';
import type { ActionRun } from '../action-run';

/** For a daemon that may not have been asked to end at all. */
const LINGERING_MS = 10_000;

interface RunOfDaemon {
  daemon: Daemon;
  main: ProcessId;
  /** Set when the main process is a wrapper, which may have left what it wrapped. */
  wrapped?: ProcessSet;
  /** Its pidfile is gone and cannot be written again, as when the folder has gone too. */
  isBeyondScript?: boolean;
  /**
   * How sure it is that the stop is meant to end this process:
   *
   *   known       a record or a pidfile names it
   *   signalled   the stop signals it by its name
   *   guess       nothing shows that
   *   bystander   nor that it is a daemon: the stop sends no signal, and it shows neither the service's name nor a program's
   */
  evidence: 'known' | 'signalled' | 'guess' | 'bystander';
}

/** RC_CMD does not tell of every restart, but a start follows each. */
const startFollows = ({ command, isRestart }: Job): boolean => command === 'restart' || Boolean(isRestart);

const isMain = ({ daemon, evidence }: RunOfDaemon): boolean =>
  evidence === 'signalled' || (evidence === 'known' && Boolean(daemon.main));
const isSure = ({ evidence }: RunOfDaemon): boolean => evidence === 'known' || evidence === 'signalled';
const isBystander = ({ evidence }: RunOfDaemon): boolean => evidence === 'bystander';

/** Takes for the daemon those of the service's processes whose program the stop names, as in `pkill NAME`. */
function runsAmong(processes: ProcessId[], daemon: Daemon, signalling: string[] = []): RunOfDaemon[] {
  const isNamed = ({ pid }: ProcessId): boolean =>
    [inspect(pid)?.name ?? '', ...commandLineOf(pid).slice(0, 2)].some(
      (word) => !word.startsWith('-') && signalling.includes(basename(word)),
    );
  const named = processes.filter(isNamed);
  if (named.length > 0) return named.map((main) => ({ daemon, main, evidence: 'signalled' }));
  return processes.map((main) => ({ daemon, main, evidence: 'guess' }));
}

/** For a stop such as `foo-cli quit`. Takes for the daemon those processes whose command line has a word like one of `names`. */
function runsAskedToQuit(processes: ProcessId[], daemon: Daemon, names: string[]): RunOfDaemon[] {
  const isNamesake = ({ pid }: ProcessId): boolean =>
    commandLineOf(pid).some((word) => names.some((name) => areNamesakes(basename(word), name)));
  const namesakes = processes.filter(isNamesake);
  if (namesakes.length > 0) return namesakes.map((main) => ({ daemon, main, evidence: 'guess' }));
  return processes.map((main) => ({ daemon, main, evidence: 'bystander' }));
}

/** A start() that runs its daemon directly leaves none on record, so only its stop tells which process that is. */
function unrecordedRuns({ context, service, job }: ActionRun): RunOfDaemon[] {
  const { name, pidfile: declared } = service;
  const { selector } = context.workspace.root;
  const { isEmpty, pidfiles: named = [], signalling, messengers } = service.stopText ?? {};
  if (isEmpty) return [];
  const unknown: Daemon = { kind: 'forking', argv: [], launchedAt: 0, selector };
  const pidfiles = declared?.startsWith('/') ? [declared] : named;
  const byPidfile = pidfiles.flatMap((pidfile): RunOfDaemon[] => {
    const daemon = { ...unknown, pidfile, main: true };
    const main = processOfPidfile(name, daemon);
    // One that is only mentioned may be that of another service, which the stop tells to reload.
    return main && (pidfile === declared || belongsTo(name, selector, main.pid))
      ? [{ daemon, main, evidence: 'known' }]
      : [];
  });
  if (byPidfile.length > 0) return byPidfile;
  if (!signalling && !messengers) return [];
  // This command may have been run from a login that the service has opened.
  const callers = ancestorsOf(process.pid).map(({ pid }) => pid);
  const members = topmost(membersSince(name, unknown)).filter(({ pid }) => !callers.includes(pid));
  // A script such as `local` leaves jobs running on purpose, so only a start that could double one waits for it.
  if (messengers)
    return runsAskedToQuit(members, unknown, [name, ...messengers]).filter(
      (each) => startFollows(job) || !isBystander(each),
    );
  return runsAmong(members, unknown, signalling).filter((each) => isSure(each) || pidfiles.length === 0);
}

/** Call it before the script runs, while a wrapper can still be told from a daemon. */
export function unsupervisedRuns(run: ActionRun): RunOfDaemon[] {
  const { name, daemons } = run.record;
  if (daemons.length === 0) return unrecordedRuns(run);
  return daemons.flatMap((daemon): RunOfDaemon[] => {
    if (isSupervised(daemon)) return [];
    const left = (daemon.kind === 'forking' && daemon.left) || [];
    const known = daemon.process ?? (left.length === 1 ? left[0] : undefined);
    const main = known && isAlive(known) ? known : processOfPidfile(name, daemon);
    if (!main) return runsAmong(left.filter(isAlive), daemon, run.service.stopText?.signalling);
    const wrapped = isWrapper(main.pid) ? ProcessSet.of(name, daemon).includeWrapped() : undefined;
    return [{ daemon, main, wrapped, evidence: 'known' }];
  });
}

/** The pidfile of a recorded daemon, if it is not there. */
function lostPidfileOf({ daemon: { pidfile }, evidence }: RunOfDaemon): string | undefined {
  return evidence === 'known' && pidfile !== undefined && !exists(pidfile) ? pidfile : undefined;
}

/**
 * A script finds its daemon by the pidfile, so one that has been removed is written again for its stop or restart. The
 * daemon's user may have no right to remove or overwrite our file. So it goes as soon as the daemon has ended, since the
 * script may wait for that or launch the next one, and at the latest when the script has.
 */
export async function runScriptWithPidfiles(run: ActionRun, runs: RunOfDaemon[]): Promise<Exit> {
  const restored = runs.flatMap((each) => {
    const path = lostPidfileOf(each);
    if (path === undefined) return [];
    bestEffort(() => writePidfile(path, each.main.pid));
    each.isBeyondScript = !exists(path);
    return [{ path, main: each.main }];
  });
  const exit = run.runScript();
  const abandoned = exit.catch(() => {});
  const removals = restored.map(async ({ path, main }) => {
    const daemon = ProcessSet.ofProcesses([main]);
    // If the daemon cannot be watched, the script's end is awaited.
    await endProcesses(run.context.workspace.clock, daemon, [{ waitMs: Infinity }], { abandoned }).catch(
      () => abandoned,
    );
    if (bestEffort(() => readPidfile(path))?.pid === main.pid) removePidfile(path);
  });
  await Promise.all(removals);
  return exit;
}

/**
 * A script spares its daemon on purpose with a stop() that does nothing, or that asks RC_CMD whether this is a restart.
 * It then leaves the pidfile too.
 */
function maySpare({ stopText }: Service, runs: RunOfDaemon[]): boolean {
  if (runs.some(({ daemon: { pidfile } }) => pidfile !== undefined && !exists(pidfile))) return false;
  return Boolean(stopText?.isEmpty ?? stopText?.asksCommand);
}

/** A stop() that only signals a supervised daemon leaves it to be respawned. It is ended as by the default stop. */
async function stopSupervised(run: ActionRun): Promise<void> {
  const { records, supervisor } = run.context;
  const record = records.store.get(run.service.name);
  const staysUp = record.lock?.marked && record.state !== 'stopped';
  if (staysUp || !supervisor.supervises(record)) return;
  // The script's stop has worked, so a setting that is no schedule or signal must not fail it.
  const definition = attempt(() => stopOfScript(run.service.settings)) ?? recordedStopOf(run.record);
  await run.stopDaemons(definition, { ...record, daemons: record.daemons.filter(isSupervised) });
}

/** A stop() finds no daemon that has crashed, and so leaves its workers. They are ended as the next start would end them. */
async function endRemainsOfCrashes(run: ActionRun, runs: RunOfDaemon[]): Promise<void> {
  const { record } = run;
  const hadCrashed = (daemon: Daemon): boolean =>
    !isSupervised(daemon) && !runs.some((each) => each.daemon === daemon) && !ProcessSet.isRunning(record.name, daemon);
  const daemons = record.daemons.filter((daemon) => daemon.process && hadCrashed(daemon));
  if (daemons.length > 0) await run.stopDaemons(hurried(recordedStopOf(record)), { ...record, daemons });
}

/** A stop that leaves its daemon running has failed, unless it is going down or a restart spares the daemon. */
export async function confirmStop(run: ActionRun, runs: RunOfDaemon[]): Promise<undefined> {
  const { context, service, job, record, env, aborted } = run;
  await stopSupervised(run);
  const isGoingDown = Boolean(env.RC_GOINGDOWN);
  if (!isGoingDown) await endRemainsOfCrashes(run, runs);
  if (runs.length === 0) return;
  if (isGoingDown && service.format !== 'lsb') return;
  const isRestart = job.command === 'restart';
  const isSpared = isGoingDown || (isRestart && maySpare(service, runs));
  const holdsStartUp = startFollows(job) && !runs.some(isBystander);
  const stillRunning = (): RunOfDaemon[] => runs.filter(({ main }) => isAlive(main));
  const waitFor = (awaited: RunOfDaemon[], waitMs: number): Promise<unknown> =>
    endProcesses(context.workspace.clock, ProcessSet.ofProcesses(awaited.map(({ main }) => main)), [{ waitMs }], {
      abandoned: aborted,
    });
  await waitFor(runs, LINGERING_MS);
  // Only now, since the script may have had another way to it, and a second signal can cut a save short.
  const unreached = stillRunning().flatMap(({ daemon, isBeyondScript }) => (isBeyondScript ? daemon : []));
  if (unreached.length > 0 && !service.stopText?.isEmpty)
    await run.stopDaemons(recordedStopOf(record), { ...record, daemons: unreached });
  if (holdsStartUp && !isSpared && stillRunning().length > 0 && !service.stopText?.isEmpty) {
    const hasNoneEnded = stillRunning().length === runs.length;
    await waitFor(hasNoneEnded ? runs : runs.filter(isMain), SCRIPT_PATIENCE_MS - LINGERING_MS);
  }
  for (const { main, wrapped } of runs)
    if (wrapped && !isAlive(main)) await run.daemons.stopRun(service.name, wrapped, recordedStopOf(record), aborted);

  const left = stillRunning();
  if (left.length === 0) return;
  const pids = left.map(({ main }) => main.pid).join(', ');
  const message = `${service.name}: its stop has returned, but its daemon still runs as process ${pids}`;
  // If only a secondary daemon is left, the service counts as stopped.
  const hasNoneEnded = left.length === Math.max(runs.length, record.daemons.length);
  const runsOn = left.some(isMain) || (hasNoneEnded && (holdsStartUp || left.some(isSure)));
  if (runsOn && !isSpared) throw new UserError(message);
  run.terminal.warn(message);
  if (isRestart && record.daemons.length > 0)
    context.spared.set(service.name, [...new Set(left.map(({ daemon }) => daemon))]);
}
