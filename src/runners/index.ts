import { UserError, attempt, messageOf } from '../model/errors';
import type { Failure } from '../model/failure';
import type { Exit } from '../model/launch';
import { describeProblem, mayRunAsItIs } from '../model/service';
import { LOST_REVISION, launchOf, type Daemon } from '../model/state';
import { describeExit } from '../process/launching';
import { ProcessSet } from '../process/process-set';
import { recordedStopOf, stopOfScript } from '../process/stop-definition';
import { passOnExports } from '../store/records/exports';
import type { ActionRun } from './action-run';
import { stopDirectly } from './script/direct-stop';
import {
  refuseDaemonOutsideNetwork,
  refuseDaemonOutsideSandbox,
  refuseNetworkOfOtherFormats,
} from './script/outsiders';
import { confirmStop, runScriptWithPidfiles, unsupervisedRuns } from './script/own-stop';
import { startUnit } from './unit/start';
import { runStopHooksOfReplaced, stopUnit } from './unit/stop';

function failureOf({ service, job }: ActionRun, exit: Exit): Failure {
  if (service.problem && service.loadFailure !== 'reported') throw new UserError(service.problem);
  return { reason: 'error', message: `its ${job.inPlace ? 'restart' : job.action} ${describeExit(exit)}` };
}

async function startScript(run: ActionRun): Promise<Failure | undefined> {
  const { context, service, job, env } = run;
  if (service.declared.reexport)
    env.UNITRC_REEXPORT = passOnExports(context.records.store, context.tree, service).join(' ');
  if (!job.rolls) await recordScriptStart(run);
  const exit = await runScriptWithPidfiles(run, job.inPlace ? unsupervisedRuns(run) : []);
  context.programEnded?.(service.name, exit);
  if (job.inPlace) settleOldRun(run, exit);
  refuseDaemonOutsideNetwork(run);
  await refuseDaemonOutsideSandbox(run, exit.status === 0);
  return exit.status === 0 ? undefined : failureOf(run, exit);
}

/** After a script's own `restart`. If it has refused and left the old daemon running, the service is as it was. */
function settleOldRun({ context: { records }, record, runner, abortReason }: ActionRun, exit: Exit): void {
  const { name } = record;
  const isRunning = (daemon: Daemon): boolean => ProcessSet.isRunning(name, daemon);
  const isOld = (daemon: Daemon): boolean => (launchOf(daemon).launchedAt ?? 0) < (runner?.startTime ?? 0);
  if (exit.status !== 0 && !abortReason && record.daemons.every(isRunning))
    records.services.keepRun(record, 'its restart has left it running');
  else records.daemons.remove(name, (daemon) => isOld(daemon) && !isRunning(daemon));
}

async function stopScript(run: ActionRun): Promise<Failure | undefined> {
  const direct = stopDirectly(run);
  if (direct) return direct;
  const runs = unsupervisedRuns(run);
  const exit = await runScriptWithPidfiles(run, runs);
  // The pidfile and the values by which its stop finds the daemon may have gone with the state.
  if (run.record.revision === LOST_REVISION && !run.abortReason)
    return run.stopDaemons(stopOfScript(run.service.settings)).then(() => undefined);
  if (exit.status === 0) return run.job.background ? undefined : confirmStop(run, runs);
  // A script that cannot be loaded must not keep its daemon running for ever.
  const problem = run.abortReason ? undefined : await whyUnloadable(run);
  return problem ? stopAsRecorded(run, problem) : failureOf(run, exit);
}

/** No shell reads an LSB script before it is run, so its mistakes are not known yet. */
async function whyUnloadable({ context, service }: ActionRun): Promise<string | undefined> {
  if (service.format !== 'lsb') return service.problem;
  const { lsbObstacles } = await import('./check/script-check');
  const mistake = (await lsbObstacles(context.workspace, service)).find(({ isMissing }) => !isMissing);
  return mistake && describeProblem(mistake);
}

async function recordScriptStart({ context, service: { name, path, settings } }: ActionRun): Promise<void> {
  const { daemons } = context.records;
  for (const daemon of context.spared.get(name) ?? []) daemons.add(name, daemon, path);
  context.spared.delete(name);
  if ((settings.retry ?? settings.stopsig ?? settings.stopgroup) === undefined) return;
  // A setting that is no schedule or signal is reported by the stop that uses it.
  const definition = attempt(() => stopOfScript(settings));
  if (definition) await daemons.recordStop(name, { definition });
}

/** The second half of a roll. A script's stop is for the whole service, so it is not run. */
async function stopReplaced(run: ActionRun): Promise<undefined> {
  const { name, unit, settings } = run.service;
  const { records, supervisor } = run.context;
  const definition = unit ? undefined : attempt(() => stopOfScript(settings));
  if (definition) await records.daemons.recordStop(name, { definition });
  return run.announced('Stopping the old run of', async () => {
    // The old run is going in any case.
    if (unit)
      await runStopHooksOfReplaced(run, unit).catch((error: unknown) =>
        run.terminal.warn(`${name}: ${messageOf(error)}`),
      );
    await run.unlessAborted(supervisor.endRoll(name));
  });
}

/** For a service whose definition has gone, or cannot be read. */
function stopAsRecorded(run: ActionRun, problem = run.service.problem): Promise<undefined> {
  const { service, record, terminal } = run;
  const isDropped =
    run.context.workspace.files.isProjectFile(service.path) && !run.context.workspace.files.find(service.name);
  const isTakenAway = (service.fingerprint === '' || isDropped) && record.stop !== undefined;
  if (!isTakenAway) terminal.warn(`${problem}\nstopping ${service.name} by what was recorded at its start`);
  const recorded = record.stop?.service;
  if (recorded) return stopUnit(run, recorded.unit, { ...service, ...recorded });
  return run.announced('Stopping', () => run.stopDaemons(recordedStopOf(record)));
}

/** Resolves with a failure that the action's output has explained already, and rejects with one that is still to be shown. */
export async function runAction(run: ActionRun): Promise<Failure | undefined> {
  const { service, action } = run.job;
  const { problem = '', unit } = service;
  if (action === 'stop') {
    if (run.job.rolls) return stopReplaced(run);
    // A file that cannot be read just now leaves its last good definition, which is enough for a stop.
    if (unit && (service.unread || mayRunAsItIs(service))) return stopUnit(run, unit);
    return mayRunAsItIs(service) ? stopScript(run) : stopAsRecorded(run);
  }
  if (!mayRunAsItIs(service)) throw new UserError(problem);
  refuseNetworkOfOtherFormats(service);
  return unit ? startUnit(run, unit) : startScript(run);
}
