import { Workspace } from '../catalog/workspace';
import { parseTimeLimit } from '../formats/scalars';
import { isPassing, messageOf } from '../model/errors';
import type { Terminal } from '../report/terminal';
import { sleep } from '../system/clock';
import { SIGNAL } from '../system/process-handle';
import type { Children, Outcome } from './children';
import type { StepQueue } from './step-queue';
import type { BootStep, Enter } from './steps';
import { TRY_AGAIN } from './under-init';

const MOST_TRIES = 3;
const MOST_TRIES_AFTER_ERRORS = 6;
const PAUSE_AFTER_ERROR_MS = 1000;
const DEFAULT_SHUTDOWN_LIMIT_MS = 30 * 60_000;

export interface ShutdownContext {
  workspace: Workspace;
  terminal: Terminal;
  queue: StepQueue;
}

export interface EnterContext extends ShutdownContext {
  children: Children;
  /** What follows when a runlevel of the boot cannot be entered. */
  afterFailure: (step: Enter) => BootStep[];
}

/** rc.conf is read afresh: this process may be months old. */
function shutdownLimit({ workspace, terminal }: ShutdownContext): number {
  try {
    const text = new Workspace(workspace.root).config.values.rc_shutdown_timeout;
    if (text) return parseTimeLimit('rc_shutdown_timeout', text);
  } catch (error) {
    terminal.warn(messageOf(error));
  }
  return DEFAULT_SHUTDOWN_LIMIT_MS;
}

/** What is left of rc_shutdown_timeout. All the steps of one shutdown share it. */
export function shutdownTimeLeft(context: ShutdownContext): number {
  const { queue, workspace } = context;
  const now = workspace.clock.now();
  if (queue.isEnding && queue.checkpoint.endingSince === undefined) queue.update({ endingSince: now });
  return Math.max(0, shutdownLimit(context) - (now - (queue.checkpoint.endingSince ?? now)));
}

async function goDown(step: Enter, cancelled: AbortSignal, context: EnterContext): Promise<Outcome> {
  const { workspace, terminal, children } = context;
  const limit = shutdownTimeLeft(context);
  if (limit === Infinity) return children.enter(step, cancelled);
  const deadline = workspace.clock.now() + limit;
  const shares = await import('./stop-shares')
    .then(({ StopShares }) => new StopShares(new Workspace(workspace.root), terminal, deadline))
    .catch((error: unknown) => terminal.warn(`cannot share out rc_shutdown_timeout: ${messageOf(error)}`));
  return children.enter(step, cancelled, limit).finally(() => shares?.close());
}

/** Enters a runlevel, and returns the steps to run next. A service that fails is no failure of the runlevel. */
export async function enter(step: Enter, cancelled: AbortSignal, context: EnterContext): Promise<BootStep[]> {
  const { terminal, children, afterFailure } = context;
  const { runlevel, tries = 1 } = step;
  const goingDown = ['shutdown', 'reboot', 'single'].includes(runlevel);
  const entering = goingDown ? goDown(step, cancelled, context) : children.enter(step, cancelled);
  const outcome = await entering.catch((error: unknown) => {
    terminal.error(messageOf(error));
    return isPassing(error) ? TRY_AGAIN : 127;
  });
  if (outcome === 0 || outcome === 'cancelled') return [];

  if (outcome === TRY_AGAIN && tries < MOST_TRIES_AFTER_ERRORS) {
    await sleep(context.workspace.clock, PAUSE_AFTER_ERROR_MS);
    return [{ ...step, tries: tries + 1 }];
  }

  // An interrupted stage of the boot is skipped. An interrupted shutdown is tried again.
  const wasInterrupted = outcome === 128 + SIGNAL.TERM || outcome === 128 + SIGNAL.INT;
  if (wasInterrupted && !goingDown) return [];
  if ((outcome === 'killed' || wasInterrupted) && tries < MOST_TRIES) {
    terminal.warn(`the change to runlevel ${runlevel} was killed; going on with it`);
    return [{ ...step, tries: tries + 1 }];
  }
  const reason =
    typeof outcome === 'number'
      ? `ended with status ${outcome}`
      : outcome === 'killed'
        ? 'keeps being killed'
        : outcome;
  terminal.error(`cannot enter runlevel ${runlevel}: openrc ${reason}`);
  return goingDown ? [] : afterFailure({ ...step, tries: 1 });
}
