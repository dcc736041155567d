/** What follows a script's own stop(). Many only send a signal, and a start that came at once would meet the old daemon. */
import { UserError } from '../../model/errors';
import type { ProcessId } from '../../model/launch';
import { isSupervised, type Daemon } from '../../model/state';
import { processOfPidfile } from '../../process/main-process';
import { isShell } from '../../process/membership';
import { ProcessSet } from '../../process/process-set';
import { SCRIPT_PATIENCE_MS, recordedStopOf } from '../../process/stop-definition';
import { endProcesses } from '../../process/stopping';
import { exists, readOptional } from '../../system/files';
import { isAlive } from '../../system/processes';
import type { ActionRun } from '../action-run';

/** For a daemon that may not have been asked to end at all. */
const LINGERING_MS = 10_000;

interface RunOfDaemon {
  daemon: Daemon;
  main: ProcessId;
  /** Set when the main process is a shell, which may have left what it wrapped. */
  wrapped?: ProcessSet;
}

/** Call it before the script runs, while a wrapper can still be told from a daemon. */
export function unsupervisedRuns({ record: { name, daemons } }: ActionRun): RunOfDaemon[] {
  return daemons.flatMap((daemon) => {
    if (isSupervised(daemon)) return [];
    const main = daemon.process && isAlive(daemon.process) ? daemon.process : processOfPidfile(name, daemon);
    return main ? [{ daemon, main, wrapped: isShell(main.pid) ? ProcessSet.of(name, daemon) : undefined }] : [];
  });
}

/**
 * A script spares its daemon on purpose with a stop() that does nothing, or by asking RC_CMD whether this is a restart.
 * It then leaves the pidfile too.
 */
function maySpare(path: string, runs: RunOfDaemon[]): boolean {
  if (runs.some(({ daemon: { pidfile } }) => pidfile !== undefined && !exists(pidfile))) return false;
  return /\bRC_CMD\b|^\s*stop\s*\(\)\s*\{\s*(:|true|return(\s+0)?)[\s;]*\}/m.test(readOptional(path) ?? '');
}

/** A stop that leaves its daemon running has failed, unless it is going down or a restart spares the daemon. */
export async function confirmStop(run: ActionRun, runs: RunOfDaemon[]): Promise<undefined> {
  const { context, service, job, record, env, aborted } = run;
  const isGoingDown = Boolean(env.RC_GOINGDOWN);
  if (isGoingDown && service.format !== 'lsb') return;
  const isRestart = job.command === 'restart';
  const isSpared = isGoingDown || (isRestart && runs.length > 0 && maySpare(service.path, runs));
  const awaited = ProcessSet.ofProcesses([
    ...runs.map(({ main }) => main),
    ...record.daemons.flatMap((daemon) => (daemon.kind === 'forking' && daemon.left) || []),
  ]);
  const isLongWait = isRestart && !isSpared && runs.length === 1;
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
  if (isRestart)
    context.spared.set(
      service.name,
      left.map(({ daemon }) => daemon),
    );
}
