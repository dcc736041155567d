/** The supervisor's process. */
import { useMachinesZone } from '../process/job-zone';
import { UserError, isExpected, isPassing, messageOf } from '../model/errors';
import { describeExit } from '../process/launching';
import { supervisorFile, supervisorProcesses } from '../process/supervisor-file';
import { chooseRoot } from '../roots/choose';
import type { Root } from '../roots/root';
import { Logs } from '../store/logs/logs';
import { openStore } from '../store/open-store';
import { RETRY_MS, block, systemClock } from '../system/clock';
import { bestEffort, exists } from '../system/files';
import { Keeper } from '../system/keeper';
import { OWN_LOG } from '../supervisor/context';
import { Supervisor } from '../supervisor/supervisor';

/** The supervisor seldom reads a record twice, and would hold each for as long as it runs. */
const MOST_PARSED_RECORDS = 32;

function logError(root: Root, message: string): void {
  new Logs(root).append(OWN_LOG, 'stderr', systemClock.wall(), Buffer.from(message).toString('latin1').split('\n'));
}

/** The keeper starts another, which takes over from what is on record. */
function crash(root: Root, keeper: Keeper, error: unknown): never {
  logError(root, (!isExpected(error) && error instanceof Error && error.stack) || messageOf(error));
  if (isPassing(error)) {
    // The keeper gives up on a supervisor that keeps failing to start. That must not come of an error that passes.
    keeper.say('ready');
    block(4 * RETRY_MS);
  }
  process.exit(1);
}

/** A supervisor that is killed cannot say so, so the next one does. One that leaves on purpose removes its file. */
function logLastDeath(root: Root, { resumed, lastStatus: status }: Keeper): void {
  const how = describeExit({ status, signal: status > 128 ? status - 128 : undefined });
  if (status !== 0) logError(root, `unitrc: the supervisor ${how}; a new one takes over`);
  else if (!resumed && exists(supervisorFile(root)) && supervisorProcesses(root).length === 0)
    logError(root, 'unitrc: the supervisor and its keeper were killed; new ones take over');
}

export function main(): Promise<never> {
  const root = chooseRoot(process.env);
  useMachinesZone();
  // If the project's folder is moved, the supervisor's working directory shows where it went.
  if (root.project) bestEffort(() => process.chdir(root.home));
  const keeper = Keeper.above();
  if (!keeper) throw new UserError('the supervisor is started by the commands that need it');
  // Ahead of the handler that every command has, which would exit first.
  process.prependListener('uncaughtException', (error) => crash(root, keeper, error));
  try {
    logLastDeath(root, keeper);
    const options = { mostParsed: MOST_PARSED_RECORDS, patienceMs: 0 };
    const store = openStore(root, (message) => logError(root, message), options);
    new Supervisor(root, systemClock, store, keeper).run();
  } catch (error) {
    crash(root, keeper, error);
  }
  return new Promise(() => {});
}
