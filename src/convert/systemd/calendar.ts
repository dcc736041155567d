/** Turns a calendar event of systemd.time(7) into a cron expression. */
import { refuse } from '../../formats/scalars';
import { didYouMean } from '../../formats/suggest';

const SHORTHANDS: Record<string, string> = {
  minutely: '*:*',
  hourly: '*:00',
  daily: '00:00',
  weekly: 'Mon',
  monthly: '*-01',
  quarterly: '01,04,07,10-01',
  semiannually: '01,07-01',
  yearly: '01-01',
  annually: '01-01',
};

const WEEKDAYS = ['monday', 'tuesday', 'wednesday', 'thursday', 'friday', 'saturday', 'sunday'];

export interface CronSchedule {
  /** Second, minute, hour, day, month and weekday, and the year if it names one. */
  fields: string[];
  timeZone?: string;
}

function fieldOf(text: string, what: string, lowest: number, highest: number): string {
  if (text === '*') return text;
  const items = text.split(',').map((item) => {
    const [, from, to, step] = /^(\d+|\*(?=\/))(?:\.\.(\d+))?(?:\/(\d+))?$/.exec(item) ?? [];
    const first = from === '*' ? lowest : Number(from);
    const last = to === undefined ? (step ? highest : first) : Number(to);
    if (!(lowest <= first && first <= last && last <= highest) || Number(step) === 0)
      refuse(item, `is no ${what}: write a number from ${lowest} to ${highest}, a..b or a/step`);
    if (first + Number(step ?? 1) > last) return String(first);
    const range = step && first === lowest && last === highest ? '*' : `${first}-${last}`;
    return step ? `${range}/${Number(step)}` : range;
  });
  return items.join(',');
}

function weekdaysOf(text: string): string {
  const indexOf = (name: string): number => {
    const index = WEEKDAYS.findIndex((day) => [day, day.slice(0, 3)].includes(name.toLowerCase()));
    if (index >= 0) return index;
    const hint = didYouMean(name, [...Object.keys(SHORTHANDS), ...WEEKDAYS]) || ': write one such as Mon or daily';
    return refuse(name, `is not a weekday${hint}`);
  };
  const days = text.replace(/,$/, '').split(',');
  return days
    .flatMap((item) => {
      const [first = 0, last = first] = item.split(/\.\.|-/).map(indexOf);
      if (last < first) refuse(item, 'runs backwards: the week begins on Monday');
      return WEEKDAYS.slice(first, last + 1).map((day) => day.slice(0, 3));
    })
    .join(',');
}

/** After `~`, 1 is the month's last day, and a repetition goes towards it. */
function lastDaysOf(text: string): string {
  if (text === '*') return text;
  fieldOf(text, "day from the month's end", 1, 28);
  const counts = text.split(',').flatMap((item) => {
    const [range = '', step] = item.split('/');
    const [from = 1, to] = range.replace('*', '28').split('..').map(Number);
    const [lowest, highest] = to === undefined ? [step ? 1 : from, from] : [from, to];
    const all = Array.from({ length: highest - lowest + 1 }, (_each, index) => lowest + index);
    return all.filter((count) => (count - from) % Number(step ?? 1) === 0);
  });
  return counts.map((count) => (count === 1 ? 'L' : `L-${count - 1}`)).join(',');
}

function dateOf(text: string): Record<'day' | 'month' | 'year', string> {
  const [, year = '*', month = '', separator, day = ''] = /^(?:([^-~]+)-)?([^-~]+)([-~])([^-~]+)$/.exec(text) ?? [];
  if (!separator) refuse(text, 'is not a date: write one such as *-*-01');
  return {
    day: separator === '~' ? lastDaysOf(day) : fieldOf(day, 'day', 1, 31),
    month: fieldOf(month, 'month', 1, 12),
    year: fieldOf(year.replace(/(?<![\d/])\d\d(?!\d)/g, '20$&'), 'year', 1970, 2199).replaceAll('*/', '1970-2199/'),
  };
}

export function parseCalendar(text: string): CronSchedule {
  const [first = '', ...rest] = text.replace(/, +(?=[a-z])/gi, ',').split(/\s+/);
  const [, spelledOut = first] = Object.entries(SHORTHANDS).find(([name]) => name === first.toLowerCase()) ?? [];
  const words = [spelledOut, ...rest];
  const next = (pattern: RegExp) => (pattern.test(words[0] ?? '') ? words.shift() : undefined);
  const [weekdays, date, time] = [next(/^[a-z]/i), next(/^[\d*][^:]*$/), next(/^[\d*][^:]*:[^:]+(:[^:]+)?$/)];
  const timeZone = next(/^[A-Z][\w+/-]*$/);
  if (words.length > 0) refuse(text, 'is not a calendar event: write one such as Mon *-*-* 03:30');
  const [hour = '0', minute = '0', second = '0'] = time?.split(':') ?? [];
  const { day, month, year } = dateOf(date ?? '*-*');
  const fields = [
    fieldOf(second, 'second', 0, 59),
    fieldOf(minute, 'minute', 0, 59),
    fieldOf(hour, 'hour', 0, 23),
    day,
    month,
    // Without the +, cron would run it on those days and also on those weekdays.
    weekdays === undefined ? '*' : `${day === '*' ? '' : '+'}${weekdaysOf(weekdays)}`,
    ...(year === '*' ? [] : [year]),
  ];
  return { fields, timeZone };
}
