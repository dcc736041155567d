/** Turns a request to go down into steps, at once or at its time. Init keeps the time, so it outlasts a logout. */
import { UserError } from '../model/errors';
import type { Cancel, Clock } from '../system/clock';
import type { Agenda } from './agenda';
import { countDown, describeDelay } from './countdown';
import type { Request, Verb } from './requests';
import { stepsToEnd, stepsToSingle } from './steps';

export type Shutdown = Request & { verb: Exclude<Verb, 'reexec' | 'cancel'> };

export interface Publicity {
  announce(lines: string[]): void;
  record(): void;
}

const DEEDS: Record<Shutdown['verb'], string> = {
  halt: 'halt',
  poweroff: 'power off',
  reboot: 'reboot',
  kexec: 'reboot',
  single: 'go to single-user mode',
};

export function describeShutdown({ verb, delayMs }: Shutdown): string {
  return `The system will ${DEEDS[verb]} ${describeDelay(delayMs)}`;
}

export class ShutdownDesk {
  private stopCounting?: Cancel;

  constructor(
    private readonly agenda: Agenda,
    private readonly clock: Clock,
    private readonly publicity: Publicity,
  ) {
    this.count();
  }

  /** It takes the place of one that is waiting. Once the end has begun, to ask again changes nothing. */
  request(shutdown: Shutdown): void {
    const { agenda, clock } = this;
    const { verb, delayMs, isRecorded } = shutdown;
    if (agenda.isEnding && (verb === 'single' || delayMs > 0)) throw new UserError('the system is already going down');
    if (agenda.isEnding) return;
    if (delayMs > 0) agenda.note({ pending: { ...shutdown, due: clock.now() + delayMs } });
    else agenda.replace(verb === 'single' ? stepsToSingle() : stepsToEnd(verb));
    this.count();
    this.announce(shutdown);
    if (agenda.isEnding && isRecorded) this.publicity.record();
  }

  cancel(message: string): void {
    if (!this.agenda.notes.pending) throw new UserError('no shutdown is waiting for its time');
    this.agenda.note({ pending: undefined });
    this.count();
    this.publicity.announce(['The shutdown has been cancelled', ...(message ? message.split('\n') : [])]);
  }

  private announce(shutdown: Shutdown): void {
    this.publicity.announce([describeShutdown(shutdown), ...(shutdown.message ? shutdown.message.split('\n') : [])]);
  }

  private count(): void {
    this.stopCounting?.();
    const { pending } = this.agenda.notes;
    const at = (delayMs: number): Shutdown => ({ ...(pending as Shutdown), delayMs });
    this.stopCounting =
      pending &&
      countDown(
        this.clock,
        pending.due,
        (left) => this.announce(at(left)),
        () => this.request(at(0)),
      );
  }
}
