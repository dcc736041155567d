/** Small translations that several rules share. */
import { parseSignal, refuse, signalName } from '../formats/scalars';
import { parseSwitch } from './systemd/quantities';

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

export function absolutePath(text: string): string {
  return text.startsWith('/') ? text : refuse(text, 'is not an absolute path: begin it with /');
}

export const signalWord = (text: string): string => signalName(parseSignal(text)).replace(/^SIG/, '');
