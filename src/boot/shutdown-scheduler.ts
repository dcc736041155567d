/** Turns a request to go down into steps, at once or at its time. The timer is in init, so it outlasts a logout. */
import { UserError } from '../model/errors';
import type { Cancel, Clock } from '../system/clock';
import { countDown, describeDelay } from './countdown';
import type { Request, Verb } from './requests';
import type { StepQueue } from './step-queue';
import { stepsToEnd, stepsToSingle } from './steps';

export type Shutdown = Request & { verb: Exclude<Verb, 'reexec' | 'cancel'> };

export interface Wall {
  announce(lines: string[]): void;
  record(): void;
}

const VERB_PHRASES: Record<Shutdown['verb'], string> = {
  halt: 'halt',
  poweroff: 'power off',
  reboot: 'reboot',
  kexec: 'reboot',
  single: 'go to single-user mode',
};

export function describeShutdown({ verb, delayMs }: Shutdown): string {
  return `The system will ${VERB_PHRASES[verb]} ${describeDelay(delayMs)}`;
}

export class ShutdownScheduler {
  private cancelCountdown?: Cancel;

  constructor(
    private readonly queue: StepQueue,
    private readonly clock: Clock,
    private readonly wall: Wall,
  ) {
    this.restartCountdown();
  }

  /** Replaces a shutdown that is waiting for its time. Once one has begun, another request changes nothing. */
  request(shutdown: Shutdown): void {
    const { queue, clock } = this;
    const { verb, delayMs, isRecorded } = shutdown;
    if (queue.isEnding && (verb === 'single' || delayMs > 0)) throw new UserError('the system is already going down');
    if (queue.isEnding) return;
    if (delayMs > 0) queue.update({ pending: { ...shutdown, due: clock.now() + delayMs } });
    else queue.replace(verb === 'single' ? stepsToSingle() : stepsToEnd(verb));
    this.restartCountdown();
    this.announce(shutdown);
    if (queue.isEnding && isRecorded) this.wall.record();
  }

  cancel(message: string): void {
    if (!this.queue.checkpoint.pending) throw new UserError('no shutdown is waiting for its time');
    this.queue.update({ pending: undefined });
    this.restartCountdown();
    this.wall.announce(['The shutdown has been cancelled', ...(message ? message.split('\n') : [])]);
  }

  private announce(shutdown: Shutdown): void {
    this.wall.announce([describeShutdown(shutdown), ...(shutdown.message ? shutdown.message.split('\n') : [])]);
  }

  private restartCountdown(): void {
    this.cancelCountdown?.();
    const { pending } = this.queue.checkpoint;
    const at = (delayMs: number): Shutdown => ({ ...(pending as Shutdown), delayMs });
    this.cancelCountdown =
      pending &&
      countDown(
        this.clock,
        pending.due,
        (left) => this.announce(at(left)),
        () => this.request(at(0)),
      );
  }
}
