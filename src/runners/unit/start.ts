/** A unitscript's start, from its first hook to what it exports. */
import { UserError, messageOf } from '../../model/errors';
import { resultOfExit } from '../../model/run-result';
import { FileProblems } from '../../model/service';
import { defersHooks, type Unit } from '../../model/unit';
import { mainProcessOf } from '../../query/status';
import type { ActionRun } from '../action-run';
import { identifyDaemons } from '../identify';
import { KeyError, contextOfAction, type UnitContext } from './context';
import { exportVariables } from './exports';
import { cleanUpAfterFailure, lacksFile, leaveToRespawns } from './failed-start';
import { cleanUp, hasCleanUp, runHooks } from './hooks';
import { UnitLaunches } from './launch';
import { prepare } from './prepare';
import { UnitStart } from './program';
import { stopToRecord } from './stop';

/** `began` hears when all that comes before the program has been done. */
async function bringUp(run: ActionRun, context: UnitContext, began: (start: UnitStart) => void): Promise<UnitLaunches> {
  const { store } = run.context.records;
  const launches = await prepare(context, run);
  const { unit, service } = context;
  const start = new UnitStart(run, unit, launches);
  began(start);
  const recordStop = () => run.context.records.daemons.recordStop(service.name, stopToRecord(launches));
  // If a roll fails, the old run keeps its own stop.
  await (run.job.rolls ? start.begin().then(recordStop) : Promise.all([recordStop(), start.begin()]));
  if (unit.startPost && !defersHooks(unit)) {
    await identifyDaemons(run);
    await runHooks(launches, 'start post', mainProcessOf(store.get(service.name)));
  }
  if (unit.eachRun && !unit.supervise) await cleanUp(context, resultOfExit(start.exit));
  return launches;
}

export async function startUnit(run: ActionRun, unit: Unit): Promise<undefined> {
  const { service } = run;
  const { workspace, supervisor, records } = run.context;
  const began = workspace.clock.wall();
  const context = contextOfAction(run, unit);
  await run.announced(run.job.rolls ? 'Starting a new run of' : 'Starting', async () => {
    let launches: UnitLaunches;
    let start: UnitStart | undefined;
    try {
      launches = await bringUp(run, context, (begun) => (start = begun));
    } catch (error) {
      const isOfFile = error instanceof KeyError || error instanceof FileProblems;
      const isPlaced = error instanceof FileProblems && error.problems[0]?.file === service.path;
      const place = isOfFile && !isPlaced ? service.path : service.name;
      // The service runs on, so nothing is cleaned up, and its log holds the old run's lines too.
      if (run.job.rolls) throw new UserError(`${place}: ${messageOf(error)}`);
      const logTail = await supervisor.logTail(service.name, began);
      if (run.abortReason) for (const line of logTail) run.terminal.error(line);
      // A cancelled start is followed by a stop, which does this in the daemon's own way.
      if (hasCleanUp(context) && run.abortReason?.reason !== 'cancelled') {
        // A daemon that refuses is reported when the start is undone.
        await run.daemons.endAll(records.store.get(service.name)).then(
          () => cleanUpAfterFailure(run, context, error, start),
          () => {},
        );
      }
      const hasTimedOut = run.abortReason?.reason === 'timeout';
      if (
        unit.respawnsAtStart &&
        !start?.hasFailedForGood &&
        (hasTimedOut || (!run.abortReason && (!isOfFile || lacksFile(unit, error))))
      )
        await leaveToRespawns(run, unit, hasTimedOut ? 'its start timed out' : messageOf(error), error).catch(
          (why: unknown) => context.warn(`it is not respawned: ${messageOf(why)}`),
        );
      throw new UserError([`${place}: ${messageOf(error)}`, ...logTail].join('\n'));
    }
    exportVariables(run, launches);
  });
}
