import { UserError } from '../model/errors';
import { cutLine } from './bytes';
import { pollUntil, type Clock } from './clock';
import { close } from './descriptors';
import { errorName, native } from './native';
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

/** Both parts are bytes in Latin-1. */
interface Message {
  head: string;
  text: string;
}

const sizeOf = (messages: Message[]): number =>
  messages.reduce((sum, { head, text }) => sum + head.length + text.length, 0);

/** Smaller messages in place of one that the socket refuses. There are none where its head is what does not fit. */
function piecesOf({ head, text }: Message): Message[] {
  if (text.length <= head.length) return [];
  return cutLine(text, Math.ceil(text.length / 2)).map((piece) => ({ head, text: piece }));
}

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
  private readonly queue: Message[] = [];
  private queuedBytes = 0;
  private waiting?: Watch;

  constructor(
    private readonly clock: Clock,
    private readonly path = SOCKET,
  ) {}

  /** The lines are bytes in Latin-1. */
  send(priority: number, tag: string, lines: string[]): void {
    const [, month, day, , time] = new Date(this.clock.wall()).toString().split(' ');
    const stamp = `${month} ${day?.replace(/^0/, ' ')} ${time}`;
    const head = Buffer.from(`<${priority}>${stamp} ${tag.replace(/[\s:]/g, '_')}: `).toString('latin1');
    for (const line of lines) {
      if (this.queuedBytes > MOST_QUEUED_BYTES) break;
      this.queuedBytes += head.length + line.length;
      this.queue.push({ head, text: line.replaceAll('\0', ' ') });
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
      const whole = message.head + message.text;
      const bytes = Buffer.from(this.isStream ? `${whole}\0` : whole, 'latin1');
      const written = this.fd < 0 ? -1 : native.write(this.fd, bytes);
      if (written === -native.EAGAIN) {
        this.waiting = watch(this.fd, () => this.flush(), { events: WRITABLE });
        break;
      }
      if (written === bytes.length) sent++;
      else if (written >= 0) this.replace(sent, [{ head: '', text: whole.slice(written) }]);
      else if (this.fd >= 0 && errorName(written) === 'EMSGSIZE') this.replace(sent, piecesOf(message));
      else if (mayReconnect && this.connect()) mayReconnect = false;
      else sent = this.queue.length;
    }
    this.queuedBytes -= sizeOf(this.queue.splice(0, sent));
  }

  private replace(index: number, messages: Message[]): void {
    this.queuedBytes += sizeOf(messages) - sizeOf(this.queue.splice(index, 1, ...messages));
  }

  private connect(): boolean {
    this.disconnect();
    this.fd = native.connect(this.path, native.SOCK_DGRAM);
    this.isStream = this.fd < 0;
    if (this.isStream) this.fd = native.connect(this.path, native.SOCK_STREAM);
    return this.fd >= 0;
  }

  private disconnect(): void {
    this.waiting?.stop();
    this.waiting = undefined;
    if (this.fd >= 0) close(this.fd);
    this.fd = -1;
  }
}
