/** A shutdown at a later time. */
import { UserError } from '../model/errors';
import type { Cancel, Clock } from '../system/clock';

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

/** Calls `remind` with the time that is left, more often towards `due`, and then `arrived`. */
export function countDown(clock: Clock, due: number, remind: (leftMs: number) => void, arrived: () => void): Cancel {
  const left = due - clock.now();
  // A reminder that would come right after the announcement is left out.
  const marks = REMINDERS.map((minutes) => minutes * MINUTE_MS).filter((mark) => mark < left - MINUTE_MS / 2);
  const timers = marks.map((mark) => clock.after(left - mark, () => remind(mark)));
  timers.push(clock.after(Math.max(0, left), arrived));
  return () => timers.forEach((cancel) => cancel());
}
