/** A script with no stop of its own would only hand its daemon to a helper, so that needs no shell. */
import { parseSignal } from '../../formats/scalars';
import { parseBoolean } from '../../model/yes-no';
import { UserError } from '../../model/errors';
import type { ProcessId } from '../../model/launch';
import type { PlainStop } from '../../model/service';
import type { Daemon } from '../../model/state';
import { isShell } from '../../process/membership';
import { removePidfile } from '../../process/pidfile';
import { ProcessSet } from '../../process/process-set';
import { openrcSchedule, stopProcesses } from '../../process/stopping';
import { SIGNAL } from '../../system/process-handle';
import { isSameProcess } from '../../system/processes';
import type { ActionRun } from '../action-run';
import { announced } from '../announced';

export function stopSupervised(run: ActionRun, daemon: Daemon): Promise<void> {
  return run.unlessAborted(run.context.supervisor.stop(run.service.name, daemon));
}

async function stopUnsupervised(
  run: ActionRun,
  daemon: Daemon,
  processes: ProcessId[],
  { retry, signal, group }: PlainStop,
): Promise<void> {
  const { context, service, aborted } = run;
  const schedule = openrcSchedule(retry, signal === undefined ? SIGNAL.TERM : parseSignal(signal));
  const options = {
    group: group !== undefined && parseBoolean(group) !== false,
    thenGroup: isShell,
    abandoned: aborted,
  };
  const left = await stopProcesses(context.workspace.clock, processes, schedule, options);
  if (left.length > 0) throw new UserError(`${service.name}: ${left.length} process(es) refused to stop`);
  if (daemon.pidfile !== undefined) removePidfile(daemon.pidfile);
}

/** The script was read with its usual settings, and a runlevel's own could define a hook. */
function hasUsualSettings({ context: { workspace }, service, env }: ActionRun): boolean {
  const settings = workspace.files.confFiles(service, env.RC_RUNLEVEL);
  return settings.length === 0 || settings.join() === workspace.files.confFiles(service).join();
}

/** Undefined when the script must be run. */
export function stopDirectly(run: ActionRun): Promise<undefined> | undefined {
  const { context, service, job, env } = run;
  const { plainStop } = service;
  const isOrdinary = !job.background && !env.RC_DEBUG && !context.terminal.options.verbose;
  if (!plainStop || !isOrdinary || !hasUsualSettings(run)) return undefined;
  const daemon = run.record.daemons.find(({ main }) => main);
  if (daemon?.kind === 'supervised')
    return announced(run, 'Stopping', () => stopSupervised(run, daemon), plainStop.title);
  if (!daemon?.process) return undefined;
  const recorded = daemon.process;
  const processes = ProcessSet.of(service.name, daemon).mainProcesses();
  // If the daemon has died or changed its pid, the script is run: its helper searches further and reports more.
  if (!processes.some((each) => isSameProcess(recorded, each))) return undefined;
  return announced(run, 'Stopping', () => stopUnsupervised(run, daemon, processes, plainStop), plainStop.title);
}
