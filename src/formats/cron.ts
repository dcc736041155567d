/**
 * When a cron expression next comes, by the rules of Debian's cron. croner matches the fields against a calendar that
 * has no zone, and the changes of the clocks are dealt with here.
 */
import { DAY_MS } from './scalars';
import type { TimeZone } from './time-zone';

/** The weekdays of a date repeat within this, so an expression that has not come by then never does. */
const HORIZON_MS = 41 * 366 * DAY_MS;

/** The first local time after another. Both are counted as if they were UTC. */
type Calendar = (after: number) => number;

function calendarOf(expression: string): Calendar {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- loaded only where a cron expression is used
  const { Cron } = require('croner') as typeof import('croner');
  const [day = '', , weekday = ''] = expression.split(' ').slice(-3);
  // A day may match either field, unless one of them begins with a star.
  const cron = new Cron(expression, { utcOffset: 0, domAndDow: day.startsWith('*') || weekday.startsWith('*') });
  return (after) => cron.nextRun(new Date(after))?.getTime() ?? Infinity;
}

/** Its minute or its hour begins with `*`, so it keeps a pace and not a time of day. */
export function keepsPace(expression: string): boolean {
  return (
    expression === '@hourly' ||
    expression
      .split(' ')
      .slice(-5, -3)
      .some((field) => field.startsWith('*'))
  );
}

/** The moment at which the clocks change, between two whose offsets differ. */
function changeBetween(zone: TimeZone, before: number, after: number): number {
  if (after - before <= 1) return after;
  const middle = Math.floor((before + after) / 2);
  return zone(middle) === zone(before) ? changeBetween(zone, middle, after) : changeBetween(zone, before, middle);
}

/** It runs whenever the clock shows one of its times: twice for one that is repeated, and never for one that is skipped. */
function nextByTheClock(calendar: Calendar, zone: TimeZone, wall: number): number {
  for (let from = wall; from < wall + HORIZON_MS;) {
    const offset = zone(from + 1);
    const next = calendar(from + offset) - offset;
    // No zone changes twice in a day, and a change further off than that cannot bring a time forward to here.
    const end = Math.min(next, from + DAY_MS);
    if (zone(end) !== offset) from = changeBetween(zone, from + 1, end) - 1;
    else if (end === next) return next;
    else from = Math.max(end, next - DAY_MS);
  }
  return Infinity;
}

/** A time that is repeated counts the first time, and one that is skipped comes as the clocks change. */
function nextTimeOfDay(calendar: Calendar, zone: TimeZone, wall: number): number {
  for (let local = calendar(wall + zone(wall)); local < Infinity; local = calendar(local)) {
    const [byOld, byNew] = [local - zone(local - DAY_MS), local - zone(local + DAY_MS)];
    const moment = [byOld, byNew].find((each) => each + zone(each) === local) ?? changeBetween(zone, byNew, byOld);
    if (moment > wall) return moment;
  }
  return Infinity;
}

/** The first time after `wall` that a valid expression names. Undefined when there is none. */
export function nextCronTime(expression: string, wall: number, zone: TimeZone = () => 0): number | undefined {
  const next = (keepsPace(expression) ? nextByTheClock : nextTimeOfDay)(calendarOf(expression), zone, Math.floor(wall));
  return next < Infinity ? next : undefined;
}
