/**
 * The processes of an earlier release that still use a run folder, and would go on writing the earlier format. They
 * are waited for or signalled, and never spoken to.
 */
import { UserError } from '../model/errors';
import type { ProcessId } from '../model/launch';
import type { Root } from '../roots/root';
import { block } from '../system/clock';
import { exists, readOptional } from '../system/files';
import { SIGNAL, signalProcess } from '../system/process-handle';
import { childrenOf, commandLineOf, isAlive } from '../system/processes';
import { MirrorReader } from './mirror/reader';
import { sessionsIn } from './records/database';

const POLL_MS = 10;
const WORK_MS = 30_000;
/** A command shows no work between two services. One that shows none for this long only reads, as `logs -f` does. */
const QUIET_MS = 1000;
const EXIT_MS = 5000;

/** Each runs under a keeper, which starts the installed release in its place. */
const KEPT_PROGRAMS = ['openrc-init', 'foreground'];

/** It blocks, since a command can do nothing until the store is migrated. */
export function blockUntil(limitMs: number, isDone: () => boolean): boolean {
  for (let waited = 0; waited < limitMs && !isDone(); waited += POLL_MS) block(POLL_MS);
  return isDone();
}

function programOf({ pid }: ProcessId): string {
  const words = commandLineOf(pid);
  const main = words.findIndex((word) => word.endsWith('/js/main.js'));
  return main < 0 ? '' : (words[main + 1] ?? '');
}

const isOther = (id: ProcessId): boolean => id.pid !== process.pid && isAlive(id);
const sessionsOf = ({ secret }: Root): ProcessId[] => sessionsIn(`${secret}/state.db`).filter(isOther);
const isCommand = (id: ProcessId): boolean => !['supervisor', ...KEPT_PROGRAMS].includes(programOf(id));

/** A command that is starting or stopping a service now. */
export function commandAtWork(root: Root): ProcessId | undefined {
  return new MirrorReader(root).showsWorkInProgress() ? sessionsOf(root).find(isCommand) : undefined;
}

function awaitCommands(root: Root): void {
  let quietMs = 0;
  const areDone = blockUntil(WORK_MS, () => {
    quietMs = commandAtWork(root) ? 0 : quietMs + POLL_MS;
    return quietMs >= QUIET_MS || !sessionsOf(root).some(isCommand);
  });
  const working = areDone ? undefined : commandAtWork(root);
  if (working)
    throw new UserError(
      `process ${working.pid}, of an earlier unitrc, is still starting or stopping services; try again when it has ended`,
    );
}

/**
 * On SIGTERM it writes out its logs and exits. Its keeper stays, so the next supervisor has the same attributes, and
 * the daemons the same parent.
 */
function endSupervisor({ run }: Root): void {
  const [, pid, startTime] = /^(\d+) (\d+)\n/.exec(readOptional(`${run}/supervisor`) ?? '') ?? [];
  const supervisor = { pid: Number(pid), startTime: Number(startTime) };
  if (pid === undefined || !isOther(supervisor)) return;
  for (const signal of [SIGNAL.TERM, SIGNAL.KILL]) {
    signalProcess(supervisor, signal);
    if (blockUntil(EXIT_MS, () => !isAlive(supervisor))) return;
  }
  throw new UserError(`the supervisor of an earlier unitrc, process ${pid}, does not end`);
}

/** Init and `unitrc up` take any other signal as an order to stop the services. */
function replaceKeptPrograms(root: Root): void {
  // A machine's init does not open the store.
  const underInit = root.kind === 'system' && exists(`${root.secret}/init.sock`) ? childrenOf(1) : [];
  const kept = [...sessionsOf(root), ...underInit].filter((id) => isOther(id) && KEPT_PROGRAMS.includes(programOf(id)));
  for (const id of kept) signalProcess(id, SIGNAL.KILL);
  blockUntil(EXIT_MS, () => !kept.some(isAlive));
}

export function endEarlierRelease(root: Root): void {
  awaitCommands(root);
  replaceKeptPrograms(root);
  endSupervisor(root);
}
