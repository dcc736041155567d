/** Booleans, time spans and sizes, as systemd spells them. */
import { DAY_MS, DURATION_UNITS, parseYesOrNo, refuse, sumOfTimes } from '../../formats/scalars';

export function parseSwitch(text: string): boolean {
  return /^[tf]$/i.test(text) ? /t/i.test(text) : parseYesOrNo(text);
}

/** Besides ours. */
const TIME_UNITS = new Map([
  ...['us', 'usec', 'µs', 'μs'].map((name) => [name, 0.001] as const),
  ...['M', 'month', 'months'].map((name) => [name, (365.25 / 12) * DAY_MS] as const),
  ...['y', 'year', 'years'].map((name) => [name, 365.25 * DAY_MS] as const),
]);

/** In milliseconds, which may be a fraction or Infinity. */
export function parseTimeSpan(text: string, bareUnit = 's'): number {
  if (text === 'infinity') return Infinity;
  const ms = sumOfTimes(text, (unit) => TIME_UNITS.get(unit || bareUnit) ?? DURATION_UNITS.get(unit || bareUnit));
  if (!(ms <= Number.MAX_SAFE_INTEGER))
    refuse(text, 'is not a time span: write one such as 90, 500ms, 1min 30s or infinity');
  return ms;
}

/** In digits. K, M, G, T, P and E are powers of 1024. */
export function parseSize(text: string): string {
  const [, whole, decimals = '', unit = ''] = /^(\d{1,20})(?:\.(\d{1,9}))? *([KMGTPE]?)B?$/.exec(text) ?? [];
  if (whole === undefined) refuse(text, 'is not an amount: write one such as 4096 or 512M');
  const factor = 1024n ** BigInt(unit === '' ? 0 : 'KMGTPE'.indexOf(unit) + 1);
  return String((BigInt(whole + decimals) * factor) / 10n ** BigInt(decimals.length));
}
