import { UserError } from '../model/errors';
import { pollUntil, type Clock } from './clock';
import { close } from './descriptors';
import { native } from './native';
import { WRITABLE, watch, type Watch } from './poller';

const SOCKET = '/dev/log';
const LEVELS = ['emerg', 'alert', 'crit', 'err', 'warning', 'notice', 'info', 'debug'];
const LEVEL_ALIASES: Record<string, string> = { error: 'err', warn: 'warning', panic: 'emerg' };
const FACILITIES = [
  'kern',
  'user',
  'mail',
  'daemon',
  'auth',
  'syslog',
  'lpr',
  'news',
  'uucp',
  'cron',
  'authpriv',
  'ftp',
];
const FIRST_LOCAL_FACILITY = 16;
/** A slow syslog daemon costs lines, never a service's progress or our memory. */
const MOST_QUEUED_BYTES = 1024 * 1024;

/** `daemon.info`, or a level alone. */
export function syslogPriority(text: string): number {
  const [levelName = '', facilityName = 'daemon'] = text.toLowerCase().split('.').reverse();
  const level = LEVELS.indexOf(LEVEL_ALIASES[levelName] ?? levelName);
  const local = /^local([0-7])$/.exec(facilityName)?.[1];
  const facility = local === undefined ? FACILITIES.indexOf(facilityName) : FIRST_LOCAL_FACILITY + Number(local);
  if (level < 0 || facility < 0) throw new UserError(`invalid log level \`${text}'`);
  return facility * 8 + level;
}

/** The local syslog daemon. While there is none, lines are dropped; one that restarts is found again. */
export class Syslog {
  private fd = -1;
  private isStream = false;
  private readonly queue: Buffer[] = [];
  private queuedBytes = 0;
  private waiting?: Watch;

  constructor(private readonly clock: Clock) {}

  /** The lines are bytes in Latin-1. */
  send(priority: number, tag: string, lines: string[]): void {
    const [, month, day, , time] = new Date(this.clock.wall()).toString().split(' ');
    const stamp = `${month} ${day?.replace(/^0/, ' ')} ${time}`;
    const head = Buffer.from(`<${priority}>${stamp} ${tag.replace(/[\s:]/g, '_')}: `).toString('latin1');
    for (const line of lines) {
      if (this.queuedBytes > MOST_QUEUED_BYTES) break;
      this.queuedBytes += head.length + line.length;
      this.queue.push(Buffer.from(head + line.replaceAll('\0', ' '), 'latin1'));
    }
    if (!this.waiting) this.flush();
  }

  async close(): Promise<void> {
    await pollUntil(this.clock, 1000, () => this.queue.length === 0);
    this.disconnect();
  }

  private flush(): void {
    this.waiting?.stop();
    this.waiting = undefined;
    let sent = 0;
    for (let mayReconnect = true, message; (message = this.queue[sent]);) {
      const bytes = this.isStream ? Buffer.concat([message, Buffer.of(0)]) : message;
      const written = this.fd < 0 ? -1 : native.write(this.fd, bytes);
      if (written === -native.EAGAIN) {
        this.waiting = watch(this.fd, () => this.flush(), { events: WRITABLE });
        break;
      }
      if (written === bytes.length) sent++;
      else if (written >= 0) {
        this.queue[sent] = message.subarray(written);
        this.queuedBytes -= written;
      } else if (mayReconnect && this.connect()) mayReconnect = false;
      else sent = this.queue.length;
    }
    for (const message of this.queue.splice(0, sent)) this.queuedBytes -= message.length;
  }

  private connect(): boolean {
    this.disconnect();
    this.fd = native.connect(SOCKET, native.SOCK_DGRAM);
    this.isStream = this.fd < 0;
    if (this.isStream) this.fd = native.connect(SOCKET, native.SOCK_STREAM);
    return this.fd >= 0;
  }

  private disconnect(): void {
    this.waiting?.stop();
    this.waiting = undefined;
    if (this.fd >= 0) close(this.fd);
    this.fd = -1;
  }
}
