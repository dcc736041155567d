/**
 * The steps that are still to be done. Each change is saved before it is acted on, and a step may be done
 * twice without harm; so when init's Node process is killed, the next one carries on from the checkpoint.
 */
import type { ProcessId } from '../model/launch';
import type { Root } from '../roots/root';
import { bestEffort, readJson, replaceFile } from '../system/files';
import { bootIdentity } from '../system/processes';
import type { Request } from './requests';
import type { BootStep, Ending } from './steps';

export interface Checkpoint {
  steps: BootStep[];
  /** The process that was last started, until its end has been seen. */
  child?: ProcessId & { purpose: string };
  /** A shutdown that waits for its time, on the monotonic clock. */
  pending?: Request & { due: number };
  /** When the shutdown began, on the same clock. */
  endingSince?: number;
  /** When the container's manager is likely to kill it, on the same clock. Unset where rc_shutdown_timeout says. */
  expectedKill?: number;
  /** The services that have failed for good since their last start. */
  failed?: string[];
  /** How the container's command ended. */
  commandStatus?: number;
  /** The history up to this event has been acted on, or is from before this boot. */
  lastOldEvent?: number;
  bootIsNoted?: boolean;
  /** Init has re-executed itself, to unmap files that an upgrade replaced. */
  renewed?: boolean;
}

const checkpointFile = (root: Root): string => `${root.secret}/init.json`;

export function saveCheckpoint(root: Root, checkpoint: Checkpoint): void {
  bestEffort(() => replaceFile(checkpointFile(root), JSON.stringify({ boot: bootIdentity(), checkpoint }), 0o600));
}

/** Undefined when there is none from this boot. */
export function loadCheckpoint(root: Root): Checkpoint | undefined {
  const saved = readJson(checkpointFile(root)) as { boot?: string; checkpoint?: Checkpoint } | undefined;
  return saved?.boot === bootIdentity() && Array.isArray(saved.checkpoint?.steps) ? saved.checkpoint : undefined;
}

/** Resolves with the steps that are to come next, before the rest. After `cancelled`, they are ignored. */
type RunStep = (step: Exclude<BootStep, Ending>, cancelled: AbortSignal) => Promise<BootStep[]>;

export class StepQueue {
  private current = new AbortController();

  constructor(
    readonly checkpoint: Checkpoint,
    private readonly save: (checkpoint: Checkpoint) => void = () => {},
  ) {}

  get isEnding(): boolean {
    return this.checkpoint.steps.at(-1)?.kind === 'end';
  }

  update(change: Partial<Checkpoint>): void {
    this.save(Object.assign(this.checkpoint, change));
  }

  /** Cancels the current step and runs these instead. False once a shutdown has begun, which cannot be undone. */
  replace(steps: BootStep[]): boolean {
    if (this.isEnding) return false;
    this.update({ steps, pending: undefined });
    this.current.abort();
    return true;
  }

  async run(runStep: RunStep, idle: () => void = () => {}): Promise<Ending> {
    for (;;) {
      this.current = new AbortController();
      const { signal } = this.current;
      const [step, ...rest] = this.checkpoint.steps;
      if (step?.kind === 'end') return step;
      if (step) {
        const next = await runStep(step, signal);
        this.update(signal.aborted ? { child: undefined } : { child: undefined, steps: [...next, ...rest] });
      } else {
        idle();
        await aborted(signal);
      }
    }
  }
}

export function aborted(signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => (signal.aborted ? resolve() : signal.addEventListener('abort', () => resolve())));
}
