/** The einfo family. It writes to Node's streams, so that it keeps its place among the host's own output. */
import { bracketed, colourIsAllowed, colourful, plain, printable, type Hue, type Paint } from '../report/colour';
import { outputOptionsOf } from '../report/terminal';
import type { Messages, Output, OutputOptions } from './api';

type Stream = NonNullable<OutputOptions['stdout']>;

const HUES = { good: 'green', warn: 'yellow', bad: 'red' } as const;
const INDENT = 2;

export function outputTo({ prefix, color, stdout = process.stdout, stderr = process.stderr }: OutputOptions): Output {
  let indent = Math.max(0, Number.parseInt(process.env.EINFO_INDENT ?? '') || 0);
  /** Where a line was begun and not ended. */
  let open: Stream | undefined;
  const paintFor = (stream: Stream): Paint =>
    (color ?? (stream.isTTY && colourIsAllowed(process.env))) ? colourful() : plain;
  const isHeard = (hue: Hue): boolean => outputOptionsOf(process.env).quiet < (hue === 'red' ? 2 : 1);

  const say = (hue: Hue, message: string, newline = true): void => {
    if (!isHeard(hue)) return;
    const stream = hue === 'green' ? stdout : stderr;
    const lead = `${prefix === undefined ? '' : `${printable(prefix)}|`} ${paintFor(stream)(hue, '*')} ${' '.repeat(indent)}`;
    open?.write('\n');
    const lines = message.split('\n').map((line) => lead + printable(line));
    stream.write(lines.join('\n') + (newline ? '\n' : ''));
    open = newline ? undefined : stream;
  };
  const bracket = (word: string, hue: Hue, fallback = stdout): void => {
    if (!open && !isHeard('green')) return;
    const stream = open ?? fallback;
    const paint = paintFor(stream);
    const toTheRight = stream.isTTY && paint !== plain ? `\x1b[999C\x1b[${word.length + 4}D` : '';
    stream.write(`${toTheRight} ${bracketed(paint, printable(word), hue)}\n`);
    open = undefined;
  };
  const end = (hue: Hue, status: number, message?: string): number => {
    if (status !== 0 && message) say(hue, message);
    bracket(status === 0 ? 'ok' : '!!', status === 0 ? 'green' : hue, status !== 0 && message ? stderr : stdout);
    return status;
  };

  const messagesWhile = (isOn: () => boolean): Messages => ({
    einfo: (message, options) => void (isOn() && say('green', message, options?.newline)),
    ewarn: (message, options) => void (isOn() && say('yellow', message, options?.newline)),
    eerror: (message, options) => void (isOn() && say('red', message, options?.newline)),
    ebegin: (message) => void (isOn() && say('green', `${message} ...`, false)),
    eend: (status, message) => (isOn() ? end('red', status, message) : status),
    ewend: (status, message) => (isOn() ? end('yellow', status, message) : status),
    ebracket: (word, tone = 'good') => void (isOn() && bracket(word, HUES[tone])),
    eindent: () => void (isOn() && (indent += INDENT)),
    eoutdent: () => void (isOn() && (indent = Math.max(0, indent - INDENT))),
  });
  return { ...messagesWhile(() => true), verbose: messagesWhile(() => outputOptionsOf(process.env).verbose) };
}
