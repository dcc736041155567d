/** The values of TZ, but for paths: a zone's name, or a rule as POSIX has it. */
import { memoize } from '../model/maps';
import { DAY_MS } from './scalars';

/** How far local time is ahead of UTC at a moment. Both are milliseconds. */
export type TimeZone = (wall: number) => number;

const NAME = '(?:[A-Za-z]{3,}|<[\\w+-]{3,}>)';
const TIME = '([+-]?\\d{1,3}(?::\\d\\d?){0,2})';
const CHANGE = `,M(1[0-2]|[1-9])\\.([1-5])\\.([0-6])(?:/${TIME})?`;
const RULE = new RegExp(`^${NAME}${TIME}(?:${NAME}${TIME}?${CHANGE}${CHANGE})?$`);
const HOUR_MS = 3_600_000;

function msOf(time: string): number {
  const [hours = 0, minutes = 0, seconds = 0] = time.replace(/^[+-]/, '').split(':').map(Number);
  return (time.startsWith('-') ? -1000 : 1000) * ((hours * 60 + minutes) * 60 + seconds);
}

/** The local time of a rule's `Mmonth.week.weekday/time`. Week 5 is the last. */
function changeIn(year: number, [month, week, weekday, time = '2']: (string | undefined)[]): number {
  const first = Date.UTC(year, Number(month) - 1);
  const day = first + (((Number(weekday) + 7 - new Date(first).getUTCDay()) % 7) + 7 * (Number(week) - 1)) * DAY_MS;
  return (day < Date.UTC(year, Number(month)) ? day : day - 7 * DAY_MS) + msOf(time);
}

/** As in `JST-9` and `CET-1CEST,M3.5.0,M10.5.0/3`. A rule counts its hours westwards. */
function zoneOfRule(text: string): TimeZone | undefined {
  const [, winterText, summerText, ...changes] = RULE.exec(text) ?? [];
  if (winterText === undefined) return undefined;
  const winter = -msOf(winterText);
  const summer = summerText === undefined ? winter + HOUR_MS : -msOf(summerText);
  if (changes[0] === undefined) return () => winter;
  return (wall) => {
    const year = new Date(wall + winter).getUTCFullYear();
    const [begins, ends] = [changeIn(year, changes.slice(0, 4)) - winter, changeIn(year, changes.slice(4)) - summer];
    // South of the equator, summer spans the new year.
    const isSummer = begins < ends ? wall >= begins && wall < ends : wall >= begins || wall < ends;
    return isSummer ? summer : winter;
  };
}

function zoneNamed(timeZone: string): TimeZone | undefined {
  // Node's tables of zones take several megabytes, which most servers can do without.
  if (/^(Etc\/)?UTC$|^$/.test(timeZone)) return () => 0;
  try {
    const format = new Intl.DateTimeFormat('en', { timeZone, timeZoneName: 'longOffset' });
    return (wall) => msOf(/GMT([+-][\d:]+)$/.exec(format.format(wall))?.[1] ?? '0');
  } catch {
    return undefined;
  }
}

/** Undefined when it is neither. */
export const parseTimeZone = memoize((text: string) => zoneOfRule(text) ?? zoneNamed(text));
