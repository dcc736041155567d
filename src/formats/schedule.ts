/** A job's schedule: `every DURATION`, or a cron expression in local time. */
import type { Schedule } from '../model/activation';
import { nextCronTime } from './cron';
import { parseDuration, refuse } from './scalars';
import { suggest } from './suggest';

const NICKNAMES = ['@hourly', '@daily', '@midnight', '@weekly', '@monthly', '@yearly', '@annually'];
const FORMS = "write five fields (minute hour day month weekday) such as '30 3 * * mon-fri', or 'every 10min'";
/** The first is optional. */
const FIELDS = [
  ['second', '0-59'],
  ['minute', '0-59'],
  ['hour', '0-23'],
  ['day of the month', '1-31'],
  ['month', '1-12 or jan-dec'],
  ['day of the week', '0-7 or sun-sat'],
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
  if (words.length !== 5 && words.length !== 6) refuse(text, `is not a schedule: ${FORMS}`);
  FIELDS.slice(-words.length).forEach(([name, range], index) => {
    const word = words[index] as string;
    if (!isCron(words.map((_, at) => (at === index ? word : '*')).join(' ')))
      refuse(word, `is no ${name}: use ${range}, with * for all, a-b for a range, a,b for a list and */n for steps`);
  });
  if (!isCron(text)) refuse(text, `is not a schedule: ${FORMS}`);
  if (nextCronTime(text, SOME_TIME) === undefined) refuse(text, 'never comes: check that the month has that day');
}

export function parseSchedule(given: string): Schedule {
  const text = given.trim().replace(/\s+/g, ' ');
  const interval = /^every (.+)$/i.exec(text)?.[1];
  if (interval !== undefined)
    return { text, everyMs: parseDuration(interval) || refuse(text, 'is too often: the interval must be above zero') };
  const word = text.toLowerCase();
  if (NICKNAMES.includes(word)) return { text: word };
  if (word === '@reboot') refuse(text, "is not a schedule: use 'start check: done' and add the service to a runlevel");
  const likely = /^[\d.]+ ?[a-z]+$/.test(word) ? `every ${word}` : suggest(word.replace(/^@?/, '@'), NICKNAMES);
  if (likely) refuse(text, `is not a schedule: did you mean '${likely}'?`);
  checkFields(text);
  return { text };
}
