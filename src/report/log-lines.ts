import { STDOUT } from '../system/descriptors';
import { printable, type Hue, type Paint } from './colour';
import { padding, widthOf } from './columns';
import { formatJson, isoTime } from './json';

interface Line {
  time: number;
  service: string;
  stream: string;
  text: string;
}

const HUES: Hue[] = ['cyan', 'green', 'magenta', 'yellow', 'blue'];

/** The service name that our own log lines carry. */
export const OWN_NAME = 'unitrc';

export function formatRecord({ time, service, stream, text }: Line): string {
  return formatJson({ time: isoTime(time), service, stream, text }, 0);
}

/** Our own messages as JSON records, a line each and without their stars. */
export function ownRecords(time: number, fd: number, messages: string): string {
  const stream = fd === STDOUT ? 'stdout' : 'stderr';
  const lines = messages.split('\n').filter((line) => line !== '');
  return lines
    .map((line) => `${formatRecord({ time, service: OWN_NAME, stream, text: line.replace(/^ \* /, '') })}\n`)
    .join('');
}

/** In local time. */
export function formatTime(time: number, withDate = true): string {
  const local = new Date(time - new Date(time).getTimezoneOffset() * 60_000).toISOString();
  return local.slice(withDate ? 0 : 11, 23).replace('T', ' ');
}

/** Lines of several services under one another, each service in a colour of its own. */
export class LogFormatter {
  private readonly hues = new Map<string, Hue>();

  constructor(
    private readonly paint: Paint,
    private readonly withTime: boolean,
    private width = 0,
  ) {}

  format(lines: Line[]): string[] {
    for (const { service } of lines) {
      if (!this.hues.has(service)) this.hues.set(service, HUES[this.hues.size % HUES.length] as Hue);
      this.width = Math.max(this.width, widthOf(service));
    }
    return lines.map(({ time, service, stream, text }) => {
      const name = this.paint(
        this.hues.get(service) as Hue,
        printable(service) + padding(printable(service), this.width),
      );
      if (!this.withTime) return `${name} | ${printable(text)}`;
      return `${this.paint('dim', formatTime(time))} ${name} ${this.paint(stream === 'stderr' ? 'red' : 'dim', stream.padEnd(6))} | ${printable(text)}`;
    });
  }
}
