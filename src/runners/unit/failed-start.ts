/** What follows a unitscript's failed start: its `stop post`, and the respawns of `respawn at start`. */
import { resultOfFailure, type RunResult } from '../../model/run-result';
import type { Unit } from '../../model/unit';
import { SharedSandbox } from '../../process/shared-sandbox';
import { within } from '../../system/clock';
import type { ActionRun } from '../action-run';
import { KeyError, contextOfAction, type UnitContext } from './context';
import { exportVariables } from './exports';
import { RunFailure, cleanUp, resultOfError } from './hooks';
import { prepare } from './prepare';
import { UnitStart } from './program';
import { stopToRecord } from './stop';

/** For the `stop post` of a start whose own time is up. */
const LATE_HOOK_MS = 90_000;

/** `start` is unset if it has failed before the program's launch. */
export async function cleanUpAfterFailure(
  run: ActionRun,
  context: UnitContext,
  error: unknown,
  start?: UnitStart,
): Promise<void> {
  const { eachRun, supervise } = context.unit;
  if (eachRun && supervise && start) return cleanUp(context, undefined);
  const ofError: RunResult = { exit: start?.exit, ...resultOfError(error) };
  if (run.abortReason?.reason !== 'timeout' || !eachRun)
    return cleanUp(
      context,
      start && !(error instanceof RunFailure) ? resultOfFailure(start.exit, 'protocol') : ofError,
    );
  const shared = new SharedSandbox(context.workspace.root, context.service.name);
  const late: UnitContext = {
    ...context,
    run: async (launch) => (await run.placement.spawn(shared.join(launch))).exited(),
  };
  await within(context.workspace.clock, LATE_HOOK_MS, cleanUp(late, { ...ofError, result: 'timeout' }));
}

/** Whether the start has failed for want of a file that a respawn would look for again. */
export function lacksFile({ eachRun, startCheck }: Unit, error: unknown): boolean {
  if (!(error instanceof KeyError) || error.code !== 'ENOENT') return false;
  if (error.key === 'env files' || error.key === 'dotenv') return Boolean(eachRun) || startCheck === 'done';
  return error.key === 'command';
}

/** `respawn at start`: the service is inactive until the supervisor has brought it up, or has given up. */
export async function leaveToRespawns(run: ActionRun, unit: Unit, why: string, error: unknown): Promise<void> {
  const { records } = run.context;
  const { name } = run.service;
  await run.daemons.endAll(records.store.get(name));
  // Each respawn reads the env files for itself.
  const unread = lacksFile(unit, error) && (error as KeyError).key !== 'command' && { envFiles: [], dotenv: undefined };
  // The hooks have had their turn.
  const launches = await prepare(contextOfAction(run, { ...unit, ...unread, startPre: undefined }), run);
  launches.mayLackProgram = true;
  await records.daemons.recordStop(name, stopToRecord(launches));
  await new UnitStart(run, launches.context.unit, launches).supervise(why);
  exportVariables(run, launches);
  // With no respawn allowed, the supervisor has given up already.
  if (records.store.stateOf(name) === 'starting')
    records.services.mark(name, 'inactive', 'its start has failed, and it is respawned');
}
