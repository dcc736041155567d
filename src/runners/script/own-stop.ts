/** What follows a script's own stop(). Many only send a signal, and a start that came at once would meet the old daemon. */
import { hasEmptyStopFunction, pidfilesOfStop, stopCodeOf } from '../../formats/script-stop';
import { UserError } from '../../model/errors';
import type { ProcessId } from '../../model/launch';
import { isSupervised, type Daemon } from '../../model/state';
import type { StopDefinition } from '../../model/stop';
import { processOfPidfile } from '../../process/main-process';
import { belongsTo } from '../../process/membership';
import { ProcessSet } from '../../process/process-set';
import { SCRIPT_PATIENCE_MS, recordedStopOf, stopOfScript } from '../../process/stop-definition';
import { endProcesses } from '../../process/stopping';
import { isWrapper } from '../../process/wrappers';
import { exists, readOptional } from '../../system/files';
import { isAlive } from '../../system/processes';
import type { ActionRun } from '../action-run';

/** For a daemon that may not have been asked to end at all. */
const LINGERING_MS = 10_000;

interface RunOfDaemon {
  daemon: Daemon;
  main: ProcessId;
  /** Set when the main process is a wrapper, which may have left what it wrapped. */
  wrapped?: ProcessSet;
}

const textOf = (path: string): string => (readOptional(path) ?? '').replaceAll('\r\n', '\n');

/** A start() that runs its daemon directly leaves none on record, so only a pidfile tells which process that is. */
function unrecordedRuns({ context, service }: ActionRun): RunOfDaemon[] {
  const { name, path, format, pidfile: declared } = service;
  const { selector } = context.workspace.root;
  const text = textOf(path);
  if (hasEmptyStopFunction(text)) return [];
  const pidfiles = declared?.startsWith('/') ? [declared] : pidfilesOfStop(text, name, format === 'lsb');
  return pidfiles.flatMap((pidfile) => {
    const daemon: Daemon = { kind: 'forking', argv: [], launchedAt: 0, selector, pidfile, main: true };
    const main = processOfPidfile(name, daemon);
    // One that is only mentioned may be that of another service, which the stop tells to reload.
    return main && (pidfile === declared || belongsTo(name, selector, main.pid)) ? [{ daemon, main }] : [];
  });
}

/** Call it before the script runs, while a wrapper can still be told from a daemon. */
export function unsupervisedRuns(run: ActionRun): RunOfDaemon[] {
  const { name, daemons } = run.record;
  if (daemons.length === 0) return unrecordedRuns(run);
  return daemons.flatMap((daemon) => {
    if (isSupervised(daemon)) return [];
    const main = daemon.process && isAlive(daemon.process) ? daemon.process : processOfPidfile(name, daemon);
    return main
      ? [{ daemon, main, wrapped: isWrapper(main.pid) ? ProcessSet.of(name, daemon).includeWrapped() : undefined }]
      : [];
  });
}

/**
 * A script spares its daemon on purpose with a stop() that does nothing, or that asks RC_CMD whether this is a restart.
 * It then leaves the pidfile too.
 */
function maySpare(path: string, runs: RunOfDaemon[]): boolean {
  if (runs.some(({ daemon: { pidfile } }) => pidfile !== undefined && !exists(pidfile))) return false;
  const text = textOf(path);
  return hasEmptyStopFunction(text) || /\bRC_CMD\b/.test(stopCodeOf(text));
}

/** The script's stop has worked, so a setting that is no schedule or signal must not fail it. */
function definitionOf({ service, record }: ActionRun): StopDefinition {
  try {
    return stopOfScript(service.settings);
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    return recordedStopOf(record);
  }
}

/** A stop() that only signals a supervised daemon leaves it to be respawned. It is ended as by the default stop. */
async function stopSupervised(run: ActionRun): Promise<void> {
  const { records, supervisor } = run.context;
  const record = records.store.get(run.service.name);
  const staysUp = record.lock?.marked && record.state !== 'stopped';
  if (staysUp || !supervisor.supervises(record)) return;
  await run.stopDaemons(definitionOf(run), { ...record, daemons: record.daemons.filter(isSupervised) });
}

/** A stop that leaves its daemon running has failed, unless it is going down or a restart spares the daemon. */
export async function confirmStop(run: ActionRun, runs: RunOfDaemon[]): Promise<undefined> {
  const { context, service, job, record, env, aborted } = run;
  await stopSupervised(run);
  const isGoingDown = Boolean(env.RC_GOINGDOWN);
  if (isGoingDown && service.format !== 'lsb') return;
  const isRestart = job.command === 'restart';
  const isSpared = isGoingDown || (isRestart && runs.length > 0 && maySpare(service.path, runs));
  const awaited = ProcessSet.ofProcesses([
    ...runs.map(({ main }) => main),
    ...record.daemons.flatMap((daemon) => (daemon.kind === 'forking' && daemon.left) || []),
  ]);
  // RC_CMD does not tell of every restart, but a start follows each.
  const startFollows = isRestart || job.isRestart;
  const isLongWait = startFollows && !isSpared && runs.length === 1 && !hasEmptyStopFunction(textOf(service.path));
  const schedule = [{ waitMs: isLongWait ? SCRIPT_PATIENCE_MS : LINGERING_MS }];
  await endProcesses(context.workspace.clock, awaited, schedule, { abandoned: aborted });
  for (const { main, wrapped } of runs)
    if (wrapped && !isAlive(main)) await run.daemons.stopRun(service.name, wrapped, recordedStopOf(record), aborted);

  const left = runs.filter(({ main }) => isAlive(main));
  if (left.length === 0) return;
  const pids = left.map(({ main }) => main.pid).join(', ');
  const message = `${service.name}: its stop has returned, but its daemon still runs as process ${pids}`;
  // If only a secondary daemon is left, the service counts as stopped.
  const runsOn = left.some(({ daemon }) => daemon.main) || left.length === record.daemons.length;
  if (runsOn && !isSpared) throw new UserError(message);
  run.terminal.warn(message);
  if (isRestart && record.daemons.length > 0)
    context.spared.set(
      service.name,
      left.map(({ daemon }) => daemon),
    );
}
