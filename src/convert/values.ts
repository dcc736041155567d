/** Small translations that several rules share. */
import { quote } from '../formats/scalars';
import { didYouMean } from '../formats/suggest';
import { parseSwitch } from './systemd/quantities';
import { UserError } from '../model/errors';
import type { KeyValue } from './conversion';

export function choice<const T extends string>(choices: readonly T[]): (text: string) => T {
  return (text) => {
    const chosen = choices.find((each) => each === text);
    if (chosen !== undefined) return chosen;
    throw new UserError(`${quote(text)} is not one of ${choices.join(', ')}${didYouMean(text, choices)}`);
  };
}

export const yesIf = (condition: boolean | undefined): 'yes' | undefined => (condition ? 'yes' : undefined);

export const onlyYes = (text: string): 'yes' | undefined => yesIf(parseSwitch(text));

/** In the largest unit that gives a whole number. No limit is 0. */
export function durationText(exactMs: number): string {
  const ms = Math.ceil(exactMs);
  if (ms === 0 || ms === Infinity) return '0';
  const units = [
    ['hour', 3_600_000],
    ['min', 60_000],
    ['sec', 1000],
  ] as const;
  const [unit, size] = units.find(([, each]) => ms % each === 0) ?? ['ms', 1];
  return `${ms / size}${unit}`;
}

export function oneOrList(items: KeyValue[]): KeyValue {
  return items.length === 1 && items[0] !== undefined ? items[0] : items;
}

export function absolutePath(text: string): string {
  if (!text.startsWith('/')) throw new UserError(`${quote(text)} is not an absolute path: begin it with /`);
  return text;
}
