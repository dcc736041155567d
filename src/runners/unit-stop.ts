import { UserError } from '../model/errors';
import type { Launch } from '../model/launch';
import type { Daemon } from '../model/state';
import { hasOutputKept, type Unit } from '../model/unit';
import { processesOf } from '../process/identity';
import { describeExit } from '../process/launching';
import { removePidfile } from '../process/pidfile';
import { endLeftovers, stopProcesses } from '../process/stopping';
import type { ActionRun } from './action-run';
import { announced } from './announced';
import { stopSupervised } from './direct-stop';
import { UnitLaunches } from './unit-launch';
import { stopScheduleOf } from './unit-start';

async function stopDaemon({ context, service, aborted }: ActionRun, unit: Unit, daemon: Daemon): Promise<void> {
  const { clock } = context.workspace;
  const left = await stopProcesses(clock, processesOf(service.name, daemon), stopScheduleOf(unit), {
    abandoned: aborted,
  });
  if (left.length > 0) throw new UserError(`${service.name}: process ${left.join(', ')} refused to stop`);
  if (daemon.process) await endLeftovers(clock, daemon.process);
  if (daemon.pidfile !== undefined) removePidfile(daemon.pidfile);
  // So that its last lines are in the log, and the supervisor gone if it has nothing else to do.
  if (hasOutputKept(unit)) context.supervisor.flushAtClose();
}

async function runStopProgram(run: ActionRun, launch: Launch): Promise<void> {
  const exit = await run.run(launch);
  if (exit.status !== 0) throw new UserError(`${run.service.name}: its stop program ${describeExit(exit)}`);
}

export function stopUnit(run: ActionRun, unit: Unit): Promise<undefined> {
  const { context, service } = run;
  return announced(run, 'Stopping', async () => {
    if (unit.stopProgram !== undefined)
      await runStopProgram(run, (await UnitLaunches.prepare(run, unit)).of(unit.stopProgram, 'stop'));
    for (const daemon of context.records.store.get(service.name).daemons) {
      if (!daemon.supervised) await stopDaemon(run, unit, daemon);
      else await stopSupervised(run, daemon);
    }
  });
}
