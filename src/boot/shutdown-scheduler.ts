/** Turns a request to go down into steps, at once or at its time. The timer is in init, so it outlasts a logout. */
import { UserError } from '../model/errors';
import type { Cancel, Clock } from '../system/clock';
import type { Request, Verb } from './requests';
import type { StepQueue } from './step-queue';
import { stepsToEnd, stepsToSingle } from './steps';

export type Shutdown = Request & { verb: Exclude<Verb, 'reexec' | 'cancel'> };

const VERB_PHRASES: Record<Shutdown['verb'], string> = {
  halt: 'halt',
  poweroff: 'power off',
  reboot: 'reboot',
  kexec: 'reboot',
  single: 'go to single-user mode',
};

const MINUTE_MS = 60_000;
const REMINDERS = [60, 30, 15, 10, 5, 2, 1];

/** `now`, `+MINUTES` or a local `HH:MM`, as milliseconds from `wall`. */
export function parseShutdownTime(text: string, wall: number): number {
  if (text === 'now') return 0;
  if (/^\+?\d{1,6}$/.test(text)) return Number(text) * MINUTE_MS;
  const [, hours, minutes] = /^([01]?\d|2[0-3]):([0-5]\d)$/.exec(text) ?? [];
  if (hours === undefined) throw new UserError(`\`${text}' is not a time; give now, +MINUTES or HH:MM`);
  const due = new Date(wall);
  due.setHours(Number(hours), Number(minutes), 0, 0);
  if (due.getTime() + MINUTE_MS <= wall) due.setDate(due.getDate() + 1);
  return Math.max(0, due.getTime() - wall);
}

export function describeDelay(milliseconds: number): string {
  const minutes = Math.max(1, Math.round(milliseconds / MINUTE_MS));
  return milliseconds <= 0 ? 'now' : `in ${minutes} minute${minutes === 1 ? '' : 's'}`;
}

export function describeShutdown({ verb, delayMs }: Shutdown): string {
  return `The system will ${VERB_PHRASES[verb]} ${describeDelay(delayMs)}`;
}

export class ShutdownScheduler {
  private timers: Cancel[] = [];

  constructor(
    private readonly queue: StepQueue,
    private readonly clock: Clock,
    private readonly wall: { announce(lines: string[]): void; record(): void },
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

  /** Reminds of the pending shutdown, more often towards its time, and then begins it. */
  private restartCountdown(): void {
    const { clock } = this;
    const { pending } = this.queue.checkpoint;
    for (const cancel of this.timers.splice(0)) cancel();
    if (!pending) return;
    const left = pending.due - clock.now();
    const at = (delayMs: number): Shutdown => ({ ...(pending as Shutdown), delayMs });
    // A reminder that would come right after the announcement is left out.
    const marks = REMINDERS.map((minutes) => minutes * MINUTE_MS).filter((mark) => mark < left - MINUTE_MS / 2);
    // A container may go down meanwhile for another reason.
    const after = (delayMs: number, act: () => void): Cancel =>
      clock.after(Math.max(0, delayMs), () => this.queue.isEnding || act());
    this.timers = marks.map((mark) => after(left - mark, () => this.announce(at(mark))));
    this.timers.push(after(left, () => this.request(at(0))));
  }
}
