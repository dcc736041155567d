import { UserError, codeOf, messageOf } from '../../model/errors';
import type { ServiceRecord } from '../../model/state';
import type { RecordedStop } from '../../model/stop';
import { hasOutputKept, type Unit } from '../../model/unit';
import { stopOfUnit } from '../../process/stop-definition';
import { mainProcessOf } from '../../query/status';
import type { ActionRun } from '../action-run';
import { contextOfAction, type UnitContext } from './context';
import { RunFailure, cleanUp, hasCleanUp, hooksOf, runHooks } from './hooks';
import { UnitLaunches } from './launch';
import { withCgroupFilters } from './sandbox';

const hasStopHooks = ({ stopProgram, stopCommand }: Unit): boolean => (stopProgram ?? stopCommand) !== undefined;

/** Most services need only their signals, which keeps their records small. */
export function stopToRecord({ context, env }: UnitLaunches): RecordedStop {
  const { unit, service } = context;
  const definition = stopOfUnit(unit);
  if (!hasStopHooks(unit) && !hasCleanUp(context) && unit.killMode !== 'cgroup') return { definition };
  const { settings, copyOf, entry } = service;
  return { definition, service: { unit, settings, copyOf, entry }, env };
}

/** What a shell exits with when it finds no such program. */
const NOT_FOUND = 127;

const isMissing = (error: unknown): boolean =>
  error instanceof RunFailure ? error.hookStatus === NOT_FOUND : codeOf(error) === 'ENOENT';

/**
 * If the hooks cannot be prepared, as when their user has gone, they are skipped so that the daemon can still be stopped.
 * So is a recorded hook whose program or folder has gone with the definition, since there is no file left to mend.
 */
async function runStopHooks(context: UnitContext, record: ServiceRecord): Promise<void> {
  const key = context.unit.stopProgram === undefined ? 'stop command' : 'stop program';
  const hooks = hooksOf(context.unit, key);
  if (hooks.length === 0) return;
  const launches = await UnitLaunches.prepare(context).catch((error: unknown) => {
    if (record.daemons.length === 0 && !hooks.every(({ mayFail }) => mayFail)) throw error;
    context.warn(`its ${key} is skipped: ${messageOf(error)}`);
  });
  if (!launches) return;
  await runHooks(launches, key, mainProcessOf(record)).catch((error: unknown) => {
    if (!context.recorded?.isPreferred || record.daemons.length === 0 || !isMissing(error)) throw error;
    context.warn(`its ${key} is skipped: ${messageOf(error)}`);
  });
}

/** MAINPID is the old run's, which the record named when the roll began. */
export async function runStopHooksOfReplaced(run: ActionRun, unit: Unit): Promise<void> {
  if (mainProcessOf(run.record)) await runStopHooks(withCgroupFilters(contextOfAction(run, unit)), run.record);
}

/** The variables in their names may have other values by now. */
function withFoldersOfStart(unit: Unit, { stop }: ServiceRecord): Unit {
  if (!unit.templates || !stop?.service?.unit) return unit;
  const { directories, workingDirectory, chroot, sandbox } = stop.service.unit;
  return { ...unit, directories, workingDirectory, chroot, sandbox };
}

/** `recorded` is the service as it was started, for one that cannot be read now. */
export function stopUnit(run: ActionRun, unit: Unit, recorded?: ActionRun['service']): Promise<undefined> {
  const { service, record } = run;
  const { records, supervisor } = run.context;
  const context = withCgroupFilters({
    recorded: record.stop?.env && { env: record.stop.env, isPreferred: recorded !== undefined },
    ...contextOfAction(run, withFoldersOfStart(unit, record)),
    service: recorded ?? service,
  });
  const wasEachRun = (record.stop?.service?.unit ?? unit).eachRun;
  return run.announced('Stopping', async () => {
    await runStopHooks(context, record).catch((error: unknown) => {
      throw new UserError(`${service.name}: ${messageOf(error)}`);
    });
    await run.stopDaemons(stopOfUnit(unit), hasStopHooks(unit) ? records.store.get(service.name) : record);
    // So that its last lines are in the log, and the supervisor gone if it has nothing else to do.
    if (hasOutputKept(unit) && record.daemons.length > 0) supervisor.flushAtClose();
    await cleanUp(context, wasEachRun ? undefined : { result: 'success' });
  });
}
