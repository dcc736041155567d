/**
 * Brings a root up and down, by working through a queue of steps (steps.ts). A machine's init, a container's init
 * and `unitrc up` are each a subclass, which says what the first steps are and what replaces them.
 *
 * A change of runlevel is an `openrc` of its own, so nothing in it can harm the process that waits. One that is killed
 * is tried again, and all the changes of one shutdown share rc_shutdown_timeout.
 */
import { Workspace } from '../catalog/workspace';
import { parseTimeLimit } from '../formats/scalars';
import { isPassing, messageOf } from '../model/errors';
import type { Terminal } from '../report/terminal';
import { sleep } from '../system/clock';
import { SIGNAL } from '../system/process-handle';
import { breakLocks } from '../system/shared-locks';
import { Children, type Outcome } from './children';
import type { Foreground } from './foreground';
import { ShutdownBudget } from './shutdown-budget';
import type { StepQueue } from './step-queue';
import { stepsToEnd, type BootStep, type Ending, type Enter } from './steps';
import { TRY_AGAIN } from './under-init';

const MOST_TRIES = 3;
const MOST_TRIES_AFTER_ERRORS = 6;
const PAUSE_AFTER_ERROR_MS = 1000;
const DEFAULT_SHUTDOWN_LIMIT_MS = 30 * 60_000;

function describeOutcome(outcome: Outcome): string {
  if (typeof outcome === 'number') return `ended with status ${outcome}`;
  return outcome === 'killed' ? 'keeps being killed' : outcome;
}

export abstract class Lifetime {
  /** Set where the services' logs and news are shown. */
  protected readonly foreground?: Foreground;
  /** Set while the services are being stopped. */
  protected budget?: ShutdownBudget;

  constructor(
    readonly workspace: Workspace,
    readonly terminal: Terminal,
    readonly queue: StepQueue,
  ) {}

  /** What is left of rc_shutdown_timeout. */
  shutdownTimeLeft(): number {
    const { queue, workspace } = this;
    const now = workspace.clock.now();
    if (queue.isEnding && queue.checkpoint.endingSince === undefined) queue.update({ endingSince: now });
    return Math.max(0, this.shutdownLimit() - (now - (queue.checkpoint.endingSince ?? now)));
  }

  protected get children(): Children {
    return new Children(this.workspace, this.queue, this.terminal.options, this.foreground?.output);
  }

  /** `idle` is called whenever there is no step left, and none has ended the root's life. */
  protected runSteps(idle?: () => void): Promise<Ending> {
    return this.queue.run((step, cancelled) => this.runStepOrGoOn(step, cancelled), idle);
  }

  /** Whatever fails in a shutdown, the rest of it follows. */
  private async runStepOrGoOn(step: BootStep, cancelled: AbortSignal): Promise<BootStep[]> {
    if (!this.queue.isEnding) return this.runStep(step, cancelled);
    if (this.workspace.root.kind === 'system') breakLocks();
    return this.runStep(step, cancelled).catch((error: unknown) => {
      this.terminal.error(messageOf(error));
      return [];
    });
  }

  /** Resolves with the steps to run next. */
  protected async runStep(step: BootStep, cancelled: AbortSignal): Promise<BootStep[]> {
    const next = step.kind === 'enter' ? await this.enter(step, cancelled) : [];
    await this.foreground?.catchUp();
    return next;
  }

  /** What follows when a runlevel on the way up cannot be entered. */
  protected afterFailure(_step: Enter): BootStep[] {
    this.queue.replace(stepsToEnd('poweroff', 1));
    return [];
  }

  /** A service that fails is no failure of the runlevel. */
  protected async enter(step: Enter, cancelled: AbortSignal): Promise<BootStep[]> {
    const { workspace, terminal } = this;
    const { runlevel, tries = 1 } = step;
    const again = [{ ...step, tries: tries + 1 }];
    const goingDown = ['shutdown', 'reboot', 'single'].includes(runlevel);
    const entering = goingDown ? this.goDown(step, cancelled) : this.children.enter(step, cancelled);
    const outcome = await entering.catch((error: unknown) => {
      terminal.error(messageOf(error));
      return isPassing(error) ? TRY_AGAIN : 127;
    });
    if (outcome === 0 || outcome === 'cancelled') return [];
    if (outcome === TRY_AGAIN && tries < MOST_TRIES_AFTER_ERRORS) {
      await sleep(workspace.clock, PAUSE_AFTER_ERROR_MS);
      return again;
    }

    // An interrupted stage of the boot is skipped. An interrupted shutdown is tried again.
    const wasInterrupted = outcome === 128 + SIGNAL.TERM || outcome === 128 + SIGNAL.INT;
    if (wasInterrupted && !goingDown) return [];
    if ((outcome === 'killed' || wasInterrupted) && tries < MOST_TRIES) {
      terminal.warn(`the change to runlevel ${runlevel} was killed; going on with it`);
      return again;
    }
    terminal.error(`cannot enter runlevel ${runlevel}: openrc ${describeOutcome(outcome)}`);
    return goingDown ? [] : this.afterFailure({ ...step, tries: 1 });
  }

  protected async goDown(step: Enter, cancelled: AbortSignal): Promise<Outcome> {
    const { workspace, terminal, children } = this;
    const limit = this.shutdownTimeLeft();
    if (limit === Infinity) return children.enter(step, cancelled);
    const deadline = workspace.clock.now() + limit;
    try {
      this.budget = new ShutdownBudget(new Workspace(workspace.root), terminal, deadline);
      const { expectedKill } = this.queue.checkpoint;
      if (expectedKill !== undefined) this.budget.hurry(expectedKill);
    } catch (error) {
      terminal.warn(`cannot share out rc_shutdown_timeout: ${messageOf(error)}`);
    }
    return children.enter(step, cancelled, limit).finally(() => {
      this.budget?.close();
      this.budget = undefined;
    });
  }

  /** rc.conf is read afresh: this process may be months old. */
  private shutdownLimit(): number {
    try {
      const text = new Workspace(this.workspace.root).config.values.rc_shutdown_timeout;
      if (text) return parseTimeLimit('rc_shutdown_timeout', text);
    } catch (error) {
      this.terminal.warn(messageOf(error));
    }
    return DEFAULT_SHUTDOWN_LIMIT_MS;
  }
}
