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

/** The machine's zone, after CRON_TZ. */
export const LOCAL_ZONE = 'local';

/** The expressions of a schedule, each with the zone that it names. */
export function alternativesOf(schedule: string): { expression: string; zone?: string }[] {
  return schedule.split(';').map((each) => {
    const [, zone, expression = ''] = /^(?:CRON_TZ=(\S+) )?(.*)$/s.exec(each.trim()) ?? [];
    return { expression, zone };
  });
}

/** From the second on. A nickname is one field. */
function fieldsOf(expression: string): string[] {
  const fields = expression.split(' ');
  return fields.length === 5 ? ['0', ...fields] : fields;
}

/** Keeps the times of the days that are so many before the last of their month, which croner cannot count. */
function onLastDays(calendar: Calendar, daysBefore: number[]): Calendar {
  return (after) => {
    let next = calendar(after);
    while (next < after + HORIZON_MS) {
      const time = next;
      if (daysBefore.some((days) => new Date(time + (days + 1) * DAY_MS).getUTCDate() === 1)) return time;
      next = calendar((Math.floor(time / DAY_MS) + 1) * DAY_MS - 1);
    }
    return Infinity;
  };
}

function calendarOf(expression: string): Calendar {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- loaded only where a cron expression is used
  const { Cron } = require('croner') as typeof import('croner');
  const fields = fieldsOf(expression);
  const [, , , day = '', , weekday = ''] = fields;
  if (day.includes('L-') && day.split(',').every((item) => /^L(-(1?\d|2[0-7]))?$/.test(item))) {
    const everyDay = fields.map((field, index) => (index === 3 ? '*' : field)).join(' ');
    const daysBefore = day.split(',').map((item) => Number(item.slice(2)));
    return onLastDays(calendarOf(everyDay), daysBefore);
  }
  // A day may match either field, unless one of them begins with a star. croner knows the weekday's +.
  const cron = new Cron(expression, { utcOffset: 0, domAndDow: day.startsWith('*') || weekday.startsWith('*') });
  return (after) => cron.nextRun(new Date(after))?.getTime() ?? Infinity;
}

/** Its minute or its hour begins with `*`, so it keeps a pace and not a time of day. */
export function keepsPace(expression: string): boolean {
  const minuteAndHour = fieldsOf(expression).slice(1, 3);
  return expression === '@hourly' || minuteAndHour.some((field) => field.startsWith('*'));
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
