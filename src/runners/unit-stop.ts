import { UserError } from '../model/errors';
import type { Daemon } from '../model/state';
import { hasOutputKept, type Unit } from '../model/unit';
import { processesOf } from '../process/identity';
import { removePidfile } from '../process/pidfile';
import { endLeftovers, stopProcesses } from '../process/stopping';
import type { ActionRun } from './action-run';
import { announced } from './announced';
import { stopSupervised } from './direct-stop';
import { UnitLaunches } from './unit-launch';
import { runToEnd, stopScheduleOf } from './unit-start';

async function stopDaemon({ engine, service, aborted }: ActionRun, unit: Unit, daemon: Daemon): Promise<void> {
  const { clock } = engine.workspace;
  const left = await stopProcesses(clock, processesOf(service.name, daemon), stopScheduleOf(unit), {
    abandoned: aborted,
  });
  if (left.length > 0) throw new UserError(`${service.name}: process ${left.join(', ')} refused to stop`);
  if (daemon.process) await endLeftovers(clock, daemon.process);
  if (daemon.pidfile !== undefined) removePidfile(daemon.pidfile);
  // So that its last lines are in the log, and the supervisor gone if it has nothing else to do.
  if (hasOutputKept(unit)) engine.supervisor.flushAtClose();
}

export function stopUnit(run: ActionRun, unit: Unit): Promise<undefined> {
  const { engine, service } = run;
  return announced(run, 'Stopping', async () => {
    if (unit.stopProgram !== undefined)
      await runToEnd(run, (await UnitLaunches.prepare(run, unit)).of(unit.stopProgram, 'stop'), 'stop program');
    for (const daemon of engine.store.get(service.name).daemons) {
      if (!daemon.supervised) await stopDaemon(run, unit, daemon);
      else await stopSupervised(run, daemon);
    }
  });
}
