import { UserError } from '../../model/errors';
import { LIMIT_NAMES, type ResourceLimit } from '../../model/launch';
import {
  DURATION_UNITS,
  choice,
  parseDuration,
  parseInteger,
  parseLogSize,
  parseMemorySize,
  parseOctal,
  parsePattern,
  parseSignal,
  parseYesOrNo,
  refuse,
  splitList,
} from '../scalars';
import { NO_WORDS, YES_WORDS } from '../../model/yes-no';
import { parseSchedule } from '../schedule';
import { parseStopSchedule } from '../stop-schedule';
import { ANY_SCALAR, TEXT_OR_INTEGER, canonical, list, scalar, section, type Field } from './fields';

export const SIGTERM = 15;

const TEXT = { type: ANY_SCALAR };

export const script = scalar(TEXT, (text) => text);

export const prose = scalar(TEXT, (text) => text.replace(/[\s\p{Cc}]+/gu, ' ').trim(), { mayBeEmpty: true });

function parsePath(text: string): string {
  const path = text.replace(/\n$/, '');
  return /[\r\n]/.test(path) ? refuse(path, 'is not a path: it holds a line break') : path;
}

export const path = scalar({ type: ['string', 'number'] }, parsePath);

/** For a path whose folder is made: one named `~` or `$HOME` is never meant, and is dangerous to remove. */
export function withoutShellStart(text: string): string {
  const [start, name = 'HOME'] = /^(?:~|\$([A-Za-z_]\w*))(?=\/)/.exec(text) ?? [];
  return start ? refuse(text, `would make a folder named ${start}: write \${${name}}`) : text;
}

export const logPath = scalar(path.schema, (text) => withoutShellStart(parsePath(text)));

/** It is a part of a pipe's name, so it must be short. */
export const syslogName = scalar(TEXT, (text) =>
  Buffer.byteLength(text) > 48 || /\p{Cc}/u.test(text) ? refuse(text, 'is not one line of at most 48 bytes') : text,
);

const onePath = scalar(path.schema, (text) => [parsePath(text)]);
const spacedWords = scalar(TEXT, splitList);

export const paths = list(onePath);
export const words = list(spacedWords);
/** As in `depend()`, one string may name several files; a list's items may hold spaces. */
export const configFiles = list(onePath, spacedWords);

export const account = scalar(TEXT_OR_INTEGER, (text) =>
  /[\s:]/.test(text) ? refuse(text, 'is not one name: give the user and the group each under its own key') : text,
);

export const yesOrNo = scalar({ enum: [true, false, 1, 0, ...YES_WORDS, ...NO_WORDS] }, parseYesOrNo);

export function integer(minimum: number, maximum = Number.MAX_SAFE_INTEGER): Field<number> {
  const schema = { ...TEXT_OR_INTEGER, minimum, maximum, pattern: '^[+-]?[0-9]+$' };
  return scalar(schema, (text) => parseInteger(text, minimum, maximum));
}

export function oneOf<const T extends string>(choices: readonly T[]): Field<T> {
  return scalar({ enum: choices }, choice(choices, canonical));
}

export const duration = scalar(
  {
    type: ['string', 'number'],
    minimum: 0,
    pattern: `^([0-9.]+|([0-9.]+ *(${[...DURATION_UNITS.keys()].join('|')}) *)+)$`,
  },
  (text) => parseDuration(text),
);

export const memorySize = scalar({ ...TEXT_OR_INTEGER, pattern: '^[0-9.]+ *([KMGTkmgt]i?)?[Bb]?$' }, parseMemorySize);
export const logSize = scalar(memorySize.schema, parseLogSize);

export const positiveDuration = scalar(
  { ...duration.schema, exclusiveMinimum: 0 },
  (text) => parseDuration(text) || refuse(text, 'is too short: it must be above zero'),
);

export const umask = scalar(
  { ...TEXT_OR_INTEGER, minimum: 0, maximum: 777, pattern: '^(0o|0*)[0-7]{1,3}$' },
  (text) => {
    const mask = parseOctal(text);
    return mask <= 0o777 ? mask : refuse(text, 'is not a umask: the highest is 0777');
  },
);

export const signal = scalar(
  TEXT_OR_INTEGER,
  (text) => parseSignal(text) || refuse(text, 'sends nothing: name a signal such as HUP or TERM'),
);

export const schedule = scalar({ type: 'string' }, parseSchedule);

export const stopSchedule = scalar({ type: ['string', 'number'] }, (text) => {
  parseStopSchedule(text, SIGTERM, 'openrc');
  return text.trim();
});

export const url = scalar({ type: 'string', pattern: '^https?://|[$][{]' }, (text) => {
  if (/^https?:\/\/[^\s/]\S*$/i.test(text.trim()) && URL.canParse(text.trim())) return text.trim();
  throw new UserError('this is not an http or https URL: write one such as http://127.0.0.1:8080/health');
});

export const pattern = scalar(TEXT, (written) => {
  const text = written.replace(/\n$/, '');
  parsePattern(text);
  return text;
});

export const address = scalar(
  { ...TEXT_OR_INTEGER, minimum: 1, maximum: 65535, pattern: '^(.+:)?[0-9]+$|[$][{]' },
  (text) => {
    const [, ipv6, name, port] =
      /^(?:\[([\da-f:.]+)\]:|([\w.-]*):)?(\d+)$/i.exec(text.trim()) ?? refuse(text, 'is neither host:port nor a port');
    return { host: ipv6 || name || '127.0.0.1', port: parseInteger(port ?? '', 1, 65535) };
  },
);

const UNLIMITED = ['unlimited', 'infinity', '-1'];
const RLIM_INFINITY = 2n ** 64n - 1n;
const AMOUNT = `([0-9]{1,20}|${UNLIMITED.join('|')})`;

const limit = scalar({ ...TEXT_OR_INTEGER, minimum: -1, pattern: `^${AMOUNT}(:${AMOUNT})?$` }, (text) => {
  const [, max = '', cur = max] =
    new RegExp(`^${AMOUNT}(?::${AMOUNT})?$`).exec(text.trim().toLowerCase()) ??
    refuse(text, 'is not a limit: write a whole number, unlimited, or max:cur');
  const amountOf = (word: string) => (UNLIMITED.includes(word) ? RLIM_INFINITY : BigInt(word));
  const [hard, soft] = [amountOf(max), amountOf(cur)];
  if (hard > RLIM_INFINITY || soft > RLIM_INFINITY) refuse(text, 'is too large: write unlimited');
  if (soft > hard) refuse(text, `has cur above max, and the order is max:cur: did you mean ${cur}:${max}?`);
  const shown = (amount: bigint) => (amount === RLIM_INFINITY ? 'unlimited' : String(amount));
  return { soft: shown(soft), hard: shown(hard) };
});

const limitSection = section(
  Object.fromEntries(LIMIT_NAMES.map((name) => [name, limit])),
  Object.fromEntries(LIMIT_NAMES.map((name) => [`rlimit ${name}`, name])),
);

export const limits: Field<ResourceLimit[]> = {
  schema: { ...limitSection.schema, type: ['object', 'null'] },
  read(value, report) {
    const amounts = limitSection.read(value, report)?.values ?? {};
    return LIMIT_NAMES.flatMap((name) => (amounts[name] ? [{ name, ...amounts[name] }] : []));
  },
};
