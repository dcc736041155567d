/** A job's schedule: `every DURATION`, or cron expressions between semicolons. */
import type { Schedule } from '../model/activation';
import { LOCAL_ZONE, alternativesOf, nextCronTime } from './cron';
import { parseDuration, refuse } from './scalars';
import { suggest } from './suggest';
import { parseTimeZone } from './time-zone';

const NICKNAMES = ['@hourly', '@daily', '@midnight', '@weekly', '@monthly', '@yearly', '@annually'];
const FORMS = "write five fields (minute hour day month weekday) such as '30 3 * * mon-fri', or 'every 10min'";
/** The first and the last are optional, and the last needs the first. */
const FIELDS = [
  ['second', '0-59'],
  ['minute', '0-59'],
  ['hour', '0-23'],
  ['day of the month', '1-31'],
  ['month', '1-12 or jan-dec'],
  ['day of the week', '0-7 or sun-sat'],
  ['year', '2000-9999'],
] as const;
/** A fixed date, so that whether an expression is valid does not depend on the clock. */
const SOME_TIME = Date.UTC(2000, 0, 1);

function isCron(expression: string): boolean {
  // croner takes text with a colon for a date, on which it runs once.
  if (expression.includes(':')) return false;
  try {
    nextCronTime(expression, SOME_TIME);
    return true;
  } catch {
    return false;
  }
}

function checkFields(text: string): void {
  const words = text.split(' ');
  if (words.length < 5 || words.length > 7) refuse(text, `is not a schedule: ${FORMS}`);
  const fields = words.length === 5 ? FIELDS.slice(1, 6) : FIELDS.slice(0, words.length);
  fields.forEach(([name, range], index) => {
    const word = words[index] as string;
    if (!isCron(words.map((_, at) => (at === index ? word : '*')).join(' ')))
      refuse(word, `is no ${name}: use ${range}, with * for all, a-b for a range, a,b for a list and */n for steps`);
  });
  if (!isCron(text)) refuse(text, `is not a schedule: ${FORMS}`);
  if (nextCronTime(text, SOME_TIME) === undefined) refuse(text, 'never comes: check that the month has that day');
}

/** Returns it as it is stored. */
function parseExpression(text: string): string {
  const word = text.toLowerCase();
  if (NICKNAMES.includes(word)) return word;
  if (word === '@reboot') refuse(text, "is not a schedule: use 'start check: done' and add the service to a runlevel");
  const likely = /^[\d.]+ ?[a-z]+$/.test(word) ? `every ${word}` : suggest(word.replace(/^@?/, '@'), NICKNAMES);
  if (likely) refuse(text, `is not a schedule: did you mean '${likely}'?`);
  checkFields(text);
  return text;
}

export function parseSchedule(given: string): Schedule {
  const text = given.trim().replace(/\s+/g, ' ');
  const interval = /^every (.+)$/i.exec(text)?.[1];
  if (interval !== undefined)
    return { text, everyMs: parseDuration(interval) || refuse(text, 'is too often: the interval must be above zero') };
  const alternatives = alternativesOf(text).map(({ expression, zone }) => {
    if (zone === undefined) return parseExpression(expression);
    if (zone !== LOCAL_ZONE && !parseTimeZone(zone))
      refuse(zone, `is no time zone: write one such as Europe/Berlin, UTC or ${LOCAL_ZONE}`);
    return `CRON_TZ=${zone} ${parseExpression(expression)}`;
  });
  return { text: alternatives.join('; ') };
}
