import { UserError, messageOf } from '../../model/errors';
import { isSupervised, type Daemon, type ServiceRecord } from '../../model/state';
import { hasOutputKept, type Unit } from '../../model/unit';
import { removePidfile } from '../../process/pidfile';
import { ProcessSet } from '../../process/process-set';
import { endLeftovers, stopProcesses } from '../../process/stopping';
import { mainProcessOf } from '../../query/status';
import type { ActionRun } from '../action-run';
import { announced } from '../announced';
import { stopSupervised } from '../script/direct-stop';
import { contextOfAction, type UnitContext } from './context';
import { cleanUp, hooksOf, runHooks } from './hooks';
import { UnitLaunches } from './launch';
import { stopScheduleOf } from './start';

async function stopDaemon({ context, service, aborted }: ActionRun, unit: Unit, daemon: Daemon): Promise<void> {
  const { clock } = context.workspace;
  const processes = ProcessSet.of(service.name, daemon).mainProcesses();
  const thenGroup = unit.killMode !== 'process';
  const outliving = await stopProcesses(clock, processes, stopScheduleOf(unit), { thenGroup, abandoned: aborted });
  const left = outliving.filter((pid) => processes.some((id) => id.pid === pid));
  if (left.length > 0) throw new UserError(`${service.name}: process ${left.join(', ')} refused to stop`);
  if (thenGroup) for (const leader of daemon.process ? [daemon.process] : processes) await endLeftovers(clock, leader);
  if (daemon.pidfile !== undefined) removePidfile(daemon.pidfile);
  // So that its last lines are in the log, and the supervisor gone if it has nothing else to do.
  if (hasOutputKept(unit)) context.supervisor.flushAtClose();
}

/** If an env file has gone bad since the start, the hooks are skipped so that the daemon can still be stopped. */
async function runStopHooks(context: UnitContext, record: ServiceRecord): Promise<void> {
  const key = context.unit.stopProgram === undefined ? 'stop command' : 'stop program';
  const hooks = hooksOf(context.unit, key);
  if (hooks.length === 0) return;
  const launches = await UnitLaunches.prepare(context).catch((error: unknown) => {
    if (record.daemons.length === 0 && !hooks.every(({ mayFail }) => mayFail)) throw error;
    context.warn(`its ${key} is skipped: ${messageOf(error)}`);
  });
  if (launches) await runHooks(launches, key, mainProcessOf(record));
}

export function stopUnit(run: ActionRun, unit: Unit): Promise<undefined> {
  const { name } = run.service;
  const { store } = run.context.records;
  const context = contextOfAction(run, unit);
  return announced(run, 'Stopping', async () => {
    await runStopHooks(context, run.record).catch((error: unknown) => {
      throw new UserError(`${name}: ${messageOf(error)}`);
    });
    const hasHooks = (unit.stopProgram ?? unit.stopCommand) !== undefined;
    for (const daemon of (hasHooks ? store.get(name) : run.record).daemons) {
      if (!isSupervised(daemon)) await stopDaemon(run, unit, daemon);
      else await stopSupervised(run, daemon);
    }
    await cleanUp(context);
  });
}
