/** The moments that `--since` and `--until` take. All but an explicit offset are in local time. */
import { parseDuration, refuse } from './scalars';

const MOMENT = /^(?:(today|yesterday)|(\d{4})-(\d\d)-(\d\d))?(?:(?:^|[ t]+)(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))?)?$/;
const ADVICE = 'is not a time: write a duration such as 10min, or yesterday, 14:30 or 2026-01-31 14:30';

/** A day alone means its beginning, and a time of day alone its last occurrence. */
export function parseMoment(given: string, now: number): number {
  const text = given.trim().toLowerCase();
  if (text === 'now') return now;
  if (/^[\d.][^:-]*$/.test(text)) return now - parseDuration(given.trim().replace(/\s+ago$/i, ''));
  const match = text === '' ? null : MOMENT.exec(text);
  // With a zone, or as `date` prints it.
  if (!match) return (/\d{4}/.test(text) && /\d:\d/.test(text) && Date.parse(given)) || refuse(given, ADVICE);

  const [, word, year, month, day, hours = 0, minutes = 0, seconds = 0] = match;
  const date = year === undefined ? new Date(now) : new Date(Number(year), Number(month) - 1, Number(day), 12);
  const isOnCalendar = month === undefined || date.getMonth() === Number(month) - 1;
  if (!isOnCalendar || Number(hours) > 23 || Number(minutes) > 59 || Number(seconds) >= 60) refuse(given, ADVICE);
  // Days are counted on the calendar, since one may have 23 or 25 hours.
  const daysBefore = (days: number): number =>
    new Date(date.getFullYear(), date.getMonth(), date.getDate() - days, Number(hours), Number(minutes)).getTime() +
    Math.round(Number(seconds) * 1000);
  const isYetToCome = word === undefined && year === undefined && daysBefore(0) > now;
  return daysBefore(word === 'yesterday' || isYetToCome ? 1 : 0);
}
