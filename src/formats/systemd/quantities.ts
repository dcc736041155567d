/** Booleans, time spans and sizes, as systemd spells them. */
import { UserError } from '../../model/errors';
import { parseBoolean, quote } from '../scalars';

export function parseSwitch(text: string): boolean {
  const value = /^[tf]$/i.test(text) ? /t/i.test(text) : parseBoolean(text);
  if (value === undefined) throw new UserError(`${quote(text)} is neither yes nor no`);
  return value;
}

const DAY_MS = 86_400_000;
const TIME_UNITS: [names: string[], ms: number][] = [
  [['us', 'usec', 'µs', 'μs'], 0.001],
  [['ms', 'msec'], 1],
  [['s', 'sec', 'second', 'seconds'], 1000],
  [['m', 'min', 'minute', 'minutes'], 60_000],
  [['h', 'hr', 'hour', 'hours'], 3_600_000],
  [['d', 'day', 'days'], DAY_MS],
  [['w', 'week', 'weeks'], 7 * DAY_MS],
  [['M', 'month', 'months'], (365.25 / 12) * DAY_MS],
  [['y', 'year', 'years'], 365.25 * DAY_MS],
];

/** In milliseconds, which may be a fraction or Infinity. */
export function parseTimeSpan(text: string, bareUnit = 's'): number {
  if (text === 'infinity') return Infinity;
  let ms = 0;
  const rest = text.replace(/(\d+(?:\.\d+)?|\.\d+) *(\p{L}*) */gu, (_all, amount: string, unit: string) => {
    ms += Number(amount) * (TIME_UNITS.find(([names]) => names.includes(unit || bareUnit))?.[1] ?? NaN);
    return '';
  });
  if (text === '' || rest !== '' || !(ms <= Number.MAX_SAFE_INTEGER))
    throw new UserError(`${quote(text)} is not a time span: write one such as 90, 500ms, 1min 30s or infinity`);
  return ms;
}

/** In digits. K, M, G, T, P and E are powers of 1024. */
export function parseSize(text: string): string {
  const [, whole, decimals = '', unit = ''] = /^(\d{1,20})(?:\.(\d{1,9}))? *([KMGTPE]?)B?$/.exec(text) ?? [];
  if (whole === undefined) throw new UserError(`${quote(text)} is not an amount: write one such as 4096 or 512M`);
  const factor = 1024n ** BigInt(unit === '' ? 0 : 'KMGTPE'.indexOf(unit) + 1);
  return String((BigInt(whole + decimals) * factor) / 10n ** BigInt(decimals.length));
}
