import type { ChalkInstance } from 'chalk';
import { parseBoolean } from '../model/yes-no';

export type Hue = 'green' | 'yellow' | 'red' | 'blue' | 'cyan' | 'magenta' | 'dim' | 'inverse';
export type Paint = (hue: Hue, text: string) => string;

export const plain: Paint = (_hue, text) => text;

export function colourIsAllowed(env: Record<string, string | undefined>): boolean {
  return !env.NO_COLOR && (env.TERM ?? 'dumb') !== 'dumb' && parseBoolean(env.EINFO_COLOR ?? '') !== false;
}

/** chalk is loaded only for a terminal: it brings in node:tty, which costs a quick command a tenth of its time. */
export function colourful(): Paint {
  // eslint-disable-next-line @typescript-eslint/no-require-imports
  const { Chalk } = require('chalk') as typeof import('chalk');
  const chalk: ChalkInstance = new Chalk({ level: 1 });
  return (hue, text) => (hue === 'dim' ? chalk.dim(text) : chalk.bold[hue](text));
}

/** A service's text with nothing left in it that a terminal would obey. U+DC9B stands for a stray byte 0x9b (system/bytes.ts). */
export function printable(text: string): string {
  if (/^[ -~]*$/.test(text)) return text;
  return text
    .replace(/\p{Cc}\[[\d;]*m/gu, (sequence) => (sequence.startsWith('\x1b') ? '' : sequence))
    .replace(/[\p{Cc}\u202a-\u202e\u2066-\u2069\udc80-\udc9f]/gu, (character) =>
      character === '\t' ? character : `\\x${character.charCodeAt(0).toString(16).replace(/^dc/, '').padStart(2, '0')}`,
    );
}

/** What `eend` prints at the right margin. */
export function bracketed(paint: Paint, word: string, hue: Hue = word === 'ok' ? 'green' : 'red'): string {
  return `${paint('blue', '[')} ${paint(hue, word)} ${paint('blue', ']')}`;
}
