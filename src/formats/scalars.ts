import { UserError, messageOf } from '../model/errors';
import { parseBoolean } from '../model/yes-no';
import { didYouMean } from './suggest';

/** A user's text for a message: on one line, short, and with nothing that a terminal would obey. */
export function quote(text: string): string {
  const short = text.length > 60 ? `${text.slice(0, 57)}...` : text;
  return `'${short.replace(/\p{Cc}|\p{Cf}/gu, escapeCharacter)}'`;
}

function escapeCharacter(character: string): string {
  return character === '\n' ? '\\n' : `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
}

/** Throws for a value. `why` goes on from the quoted text. */
export function refuse(text: string, why: string): never {
  throw new UserError(`${quote(text)} ${why}`);
}

export function parseYesOrNo(text: string): boolean {
  return parseBoolean(text) ?? refuse(text, 'is neither yes nor no');
}

/** The parser of one of some words. Two spellings are the same word when `normal` makes them equal. */
export function choice<const T extends string>(choices: readonly T[], normal = (word: string) => word) {
  return (text: string): T =>
    choices.find((each) => normal(each) === normal(text)) ??
    refuse(text, `is not one of ${choices.join(', ')}${didYouMean(text, choices)}`);
}

/** Words with blanks or commas between them. */
export function splitList(text = ''): string[] {
  return text.match(/[^\s,]+/g) ?? [];
}

export const DAY_MS = 86_400_000;

const spellings = (ms: number, ...names: string[]) => names.map((name) => [name, ms] as const);

export const DURATION_UNITS: ReadonlyMap<string, number> = new Map([
  ...spellings(1, 'ms', 'msec', 'millisecond', 'milliseconds'),
  ...spellings(1000, 's', 'sec', 'secs', 'second', 'seconds'),
  ...spellings(60_000, 'm', 'min', 'mins', 'minute', 'minutes'),
  ...spellings(3_600_000, 'h', 'hr', 'hrs', 'hour', 'hours'),
  ...spellings(DAY_MS, 'd', 'day', 'days'),
  ...spellings(7 * DAY_MS, 'w', 'week', 'weeks'),
]);

/** The milliseconds of numbers with units, as in `1min 30s`. NaN when the text is anything else. */
export function sumOfTimes(text: string, msOf: (unit: string) => number | undefined): number {
  let ms = 0;
  const rest = text.replace(/(\d+(?:\.\d*)?|\.\d+)(?![\d.]) *(\p{L}*) */guy, (_all, amount: string, unit: string) => {
    ms += Number(amount) * (msOf(unit) ?? NaN);
    return '';
  });
  return text === '' || rest !== '' ? NaN : ms;
}

/** In whole milliseconds, which may be more than one `setTimeout` can wait. Only zero gives 0. */
export function parseDuration(text: string, bareUnit: 'sec' | 'ms' = 'sec'): number {
  const words = text.trim().toLowerCase();
  const isBare = /^[\d.]+$/.test(words);
  const ms = sumOfTimes(words, (unit) => DURATION_UNITS.get(isBare ? bareUnit : unit));
  if (Number.isNaN(ms))
    refuse(text, 'is not a duration: write a number and ms, sec, min, hour, day or week, such as 1.5sec');
  if (ms > Number.MAX_SAFE_INTEGER) refuse(text, 'is too long a duration');
  return ms === 0 ? 0 : Math.max(1, Math.round(ms));
}

/** Linux's signals from 1 on, without `SIG`. node:os has them too, but every command would have to load it. */
const SIGNAL_NAMES =
  `HUP INT QUIT ILL TRAP ABRT BUS FPE KILL USR1 SEGV USR2 PIPE ALRM TERM STKFLT CHLD CONT STOP TSTP TTIN
  TTOU URG XCPU XFSZ VTALRM PROF WINCH IO PWR SYS`.split(/\s+/);
const SIGNALS = new Map([
  ...SIGNAL_NAMES.map((name, at) => [name, at + 1] as const),
  ['IOT', 6],
  ['CLD', 17],
  ['POLL', 29],
]);
/** As glibc has it: the C library keeps 32 and 33. */
const RTMIN = 34;
const RTMAX = 64;

export function parseSignal(text: string): number {
  const word = text.trim().toUpperCase();
  if (/^\d+$/.test(word))
    return Number(word) <= RTMAX ? Number(word) : refuse(text, `is not a signal: the highest is ${RTMAX}`);
  const name = word.replace(/^SIG/, '');
  const signal = realTimeSignal(name) ?? SIGNALS.get(name);
  if (signal !== undefined) return signal;
  const hint = didYouMean(name, [...SIGNALS.keys()]) || ': write a name such as TERM, or a number';
  return refuse(text, `is not a signal${hint}`);
}

function realTimeSignal(name: string): number | undefined {
  if (!/^(RTMIN(\+\d+)?|RTMAX(-\d+)?)$/.test(name)) return undefined;
  const signal = (name.startsWith('RTMIN') ? RTMIN : RTMAX) + Number(name.slice('RTMIN'.length));
  return signal >= RTMIN && signal <= RTMAX ? signal : undefined;
}

/** `SIGTERM`, `SIGRTMIN+3`, or the bare number of a signal that has no name. */
export function signalName(signal: number): string {
  if (signal === RTMIN) return 'SIGRTMIN';
  if (signal > RTMIN && signal <= RTMAX) return `SIGRTMIN+${signal - RTMIN}`;
  const name = SIGNAL_NAMES[signal - 1];
  return name === undefined ? String(signal) : `SIG${name}`;
}

/** A file mode or a umask, up to 7777. It is octal with or without a leading `0` or `0o`. */
export function parseOctal(text: string): number {
  const digits = /^(?:0o)?([0-7]+)$/.exec(text.trim())?.[1];
  const mode = parseInt(digits ?? '', 8);
  return mode <= 0o7777 ? mode : refuse(text, 'is not an octal mode: write up to four digits from 0 to 7');
}

/** Always decimal: a leading zero changes nothing. */
export function parseInteger(text: string, min: number, max: number): number {
  const value = /^[+-]?\d+$/.test(text.trim()) ? Number(text) : NaN;
  if (!(value >= min && value <= max)) {
    const range = max >= Number.MAX_SAFE_INTEGER ? `of ${min} or more` : `from ${min} to ${max}`;
    refuse(text, `is not a whole number ${range}`);
  }
  return value === 0 ? 0 : value; // never -0
}

/** A time limit in milliseconds. Unset or 0 is none. */
export function parseTimeLimit(setting: string, text: string | undefined): number {
  try {
    return (text && parseDuration(text)) || Infinity;
  } catch (error) {
    throw new UserError(`${setting}: ${messageOf(error)}`);
  }
}

/** In bytes. K, M, G and T are powers of 1024, and may be followed by B or iB. */
export function parseSize(text: string): number {
  const [, amount, unit = ''] = /^(\d+(?:\.\d+)?) *(?:([KMGT])(?:i?B)?|B)?$/i.exec(text.trim()) ?? [];
  const bytes = Math.floor(Number(amount) * 1024 ** ['', 'K', 'M', 'G', 'T'].indexOf(unit.toUpperCase()));
  return Number.isSafeInteger(bytes) ? bytes : refuse(text, 'is not a size: write one such as 512M or 2G');
}

/** A smaller one holds few lines, and more likely lacks its unit. */
export function parseLogSize(text: string): number {
  const bytes = parseSize(text);
  return bytes >= 1024 ? bytes : refuse(text, 'is less than 1K: write a size such as 512K or 64M');
}

/** No process fits in less, so a smaller one lacks its unit. */
export function parseMemorySize(text: string): number {
  const bytes = parseSize(text);
  return bytes >= 1024 ** 2 ? bytes : refuse(text, 'is less than 1M: write a size such as 512M or 2G');
}

/** A regular expression, in JavaScript's syntax. */
export function parsePattern(text: string, flags = ''): RegExp {
  // JavaScript would read it as a set of those letters.
  if (/\[\^?\[:[a-z]+:\]/.test(text)) refuse(text, 'has a POSIX class: write \\d, \\s, \\w or a range such as [a-z]');
  try {
    return RegExp(text, flags);
  } catch (error) {
    const cause = messageOf(error).replace(/.*: /s, '');
    return refuse(text, `is not a regular expression (${cause}): put a \\ before ( [ * + or ?`);
  }
}
