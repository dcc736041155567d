/** Unix sockets that carry lists of strings: a 32-bit length in the machine's byte order, then NUL-terminated fields. */
import { openSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import { LIMITS } from '../model/limits';
import { INTEGER_BYTES, decodeFields, decodeInteger, encodeFields, encodeIntegers } from './bytes';
import { systemClock, type Cancel } from './clock';
import { Reader, close, sharedPath } from './descriptors';
import { checked, native } from './native';
import { watch, type Watch } from './poller';
import { ownUid } from './users';

const LONGEST_ADDRESS = 107;
const HEADER_BYTES = INTEGER_BYTES;
const NO_BYTES = Buffer.alloc(0);

export function fitsAnAddress(path: string): boolean {
  return Buffer.byteLength(path) <= LONGEST_ADDRESS;
}

/** A path too long for a socket is reached through its folder's descriptor, for as long as `release` is not called. */
export function addressOf(path: string): { address: string; release: () => void } {
  if (fitsAnAddress(path)) return { address: path, release() {} };
  const folder = openSync(dirname(path), native.O_PATH);
  return { address: `${sharedPath(folder)}/${basename(path)}`, release: () => close(folder) };
}

function atPath(path: string, open: (address: string) => number): number {
  const { address, release } = addressOf(path);
  const fd = open(address);
  release();
  return fd;
}

export function listenAt(path: string, type = native.SOCK_STREAM): number {
  const fd = atPath(path, (address) => native.serve(address, type));
  return checked(fd, `cannot listen at ${path}`);
}

/** Minus errno when it fails. */
export function connectDescriptor(path: string, type = native.SOCK_STREAM): number {
  return atPath(path, (address) => native.connect(address, type));
}

/** Undefined when nothing listens there. */
export function connectTo(path: string): Connection | undefined {
  const fd = connectDescriptor(path);
  return fd < 0 ? undefined : new Connection(fd);
}

export function encodeMessage(fields: readonly string[]): Buffer {
  const body = encodeFields(fields);
  return Buffer.concat([encodeIntegers([body.length]), body]);
}

/** Gathers messages from bytes however they were cut. */
export class MessageDecoder {
  private pending = NO_BYTES;

  /** Undefined when the bytes announce a message past the limit. */
  push(bytes: Buffer): string[][] | undefined {
    const messages: string[][] = [];
    let rest = this.pending.length ? Buffer.concat([this.pending, bytes]) : bytes;
    while (rest.length >= HEADER_BYTES) {
      const length = decodeInteger(rest);
      if (length > LIMITS.relayMessageBytes) return undefined;
      if (rest.length < HEADER_BYTES + length) break;
      messages.push(decodeFields(rest.subarray(HEADER_BYTES, HEADER_BYTES + length)));
      rest = rest.subarray(HEADER_BYTES + length);
    }
    if (rest.length || this.pending.length) this.pending = Buffer.from(rest);
    return messages;
  }
}

export class Connection {
  private readonly reader: Reader;
  private readonly decoder = new MessageDecoder();
  private readonly inbox: string[][] = [];
  private readonly outbox: Buffer[] = [];
  private isNew = true;
  private cancelRetry?: Cancel;
  private wake?: () => void;
  private noteClosed = (): void => {};
  readonly closed = new Promise<void>((resolve) => (this.noteClosed = resolve));

  /** `peer` is the pid of the process that connected. */
  constructor(
    private readonly fd: number,
    readonly peer?: number,
  ) {
    this.reader = new Reader(
      fd,
      (bytes) => this.received(bytes),
      () => this.close(),
    );
  }

  get isOpen(): boolean {
    return this.reader.isOpen;
  }

  get unsentBytes(): number {
    return this.outbox.reduce((sum, { length }) => sum + length, 0);
  }

  /** Undefined once the other side has gone. One caller at a time. */
  async receive(): Promise<string[] | undefined> {
    // A client speaks as soon as it has connected, so the first message seldom needs a turn of the loop.
    if (this.isNew) this.reader.readOnce();
    this.isNew = false;
    while (this.inbox.length === 0 && this.isOpen) await new Promise<void>((resolve) => (this.wake = resolve));
    return this.inbox.shift();
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<string[]> {
    for (let message = await this.receive(); message; message = await this.receive()) yield message;
  }

  /**
   * Messages that are sent together go out in one write. It never blocks: two processes that both wait for room would
   * wait for ever.
   */
  send(fields: readonly string[]): void {
    this.sendEncoded(encodeMessage(fields));
  }

  sendEncoded(message: Buffer): void {
    if (this.isOpen && this.outbox.push(message) === 1) queueMicrotask(() => this.flush());
  }

  /** Hands the other side a copy of a descriptor, with one byte. Call it before anything is sent. */
  sendDescriptor(fd: number): void {
    if (native.sendDescriptors(this.fd, 'd', encodeIntegers([fd])) < 0) this.close();
  }

  /** What was sent is still delivered. */
  close(): void {
    this.flush();
    if (this.outbox.length > 0 && this.isOpen) return void systemClock.after(1, () => this.close());
    // The other side has gone, and must not seem to be behind for ever.
    this.outbox.length = 0;
    this.reader.close();
    this.wake?.();
    this.noteClosed();
  }

  private flush(): void {
    if (this.outbox.length > 1) this.outbox.push(Buffer.concat(this.outbox.splice(0)));
    for (let next; this.isOpen && (next = this.outbox[0]);) {
      const written = native.write(this.fd, next);
      if (written === -native.EAGAIN) return this.flushLater();
      if (written >= 0 && written < next.length) this.outbox[0] = next.subarray(written);
      else this.outbox.shift();
    }
  }

  private flushLater(): void {
    this.cancelRetry?.();
    this.cancelRetry = systemClock.after(1, () => this.flush());
  }

  private received(bytes: Buffer): void {
    const messages = this.decoder.push(bytes);
    if (messages) this.inbox.push(...messages);
    else this.close();
    this.wake?.();
  }
}

/** Serves this user and root, and hangs up on anyone else. */
export function acceptConnections(
  listener: number,
  accepted: (connection: Connection) => void,
  background = false,
): Watch {
  const acceptOne = (): void => {
    const peer = native.accept(listener);
    if (typeof peer === 'number') return;
    const [fd, pid, uid] = peer;
    if (uid === ownUid() || uid === 0) accepted(new Connection(fd, pid));
    else close(fd);
  };
  return watch(listener, acceptOne, { background });
}
