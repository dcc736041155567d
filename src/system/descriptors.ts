import { fchmodSync, writeSync } from 'node:fs';
import { bytesOf } from './bytes';
import { checked, checkedList, errorName, native } from './native';
import { WRITABLE, watch, type Watch } from './poller';

export const STDIN = 0;
export const STDOUT = 1;
export const STDERR = 2;

const scratch = Buffer.allocUnsafeSlow(64 * 1024);

export function close(fd: number): void {
  native.close(fd);
}

export function makePipe(): [reader: number, writer: number] {
  return checkedList(native.makePipe(), 'cannot make a pipe');
}

/** Closes the descriptor once `use` has returned or thrown. */
export function closing<T>(fd: number, use: (fd: number) => T): T {
  try {
    return use(fd);
  } finally {
    close(fd);
  }
}

/** Returns the descriptor, or closes it if `prepare` fails. */
export function prepared(fd: number, prepare: (fd: number) => unknown): number {
  try {
    prepare(fd);
    return fd;
  } catch (error) {
    close(fd);
    throw error;
  }
}

/** A file with no name that holds the text, to be read from its start. */
export function memoryFile(text: string): number {
  const bytes = bytesOf(text);
  return prepared(checked(native.memoryFile(), 'cannot make a file in memory'), (fd) => {
    for (let at = 0; at < bytes.length;) at += writeSync(fd, bytes, at, bytes.length - at, at);
  });
}

/** One that a child of any user can open again, as /dev/stdout or /dev/fd/N. Only its holders have a path to it. */
export function makeSharedPipe(): [reader: number, writer: number] {
  const ends = makePipe();
  fchmodSync(ends[0], 0o666);
  return ends;
}

/** Throws, with a message that begins with `doing`, unless that many more can be opened. */
export function requireSpareDescriptors(count: number, doing: string): void {
  const opened = Array.from({ length: count }, () => native.openAt(-1, '/', native.O_PATH, 0));
  opened.forEach(close);
  for (const fd of opened) checked(fd, doing);
}

/** A path by which another process of this user reaches what we hold open. */
export function sharedPath(fd: number): string {
  return `/proc/${process.pid}/fd/${fd}`;
}

export function isTerminal(fd: number): boolean {
  return native.columns(fd) >= 0;
}

export function terminalWidth(fd: number): number | undefined {
  const columns = native.columns(fd);
  return columns > 0 ? columns : undefined;
}

export function hasUnsentOutput(terminal: number): boolean {
  return native.unsent(terminal) > 0;
}

/** The bytes are good only until the next read. */
export function readSome(fd: number): Buffer | 'later' | 'ended' {
  const length = native.read(fd, scratch);
  if (length === -native.EAGAIN || length === -native.EINTR) return 'later';
  return length > 0 ? scratch.subarray(0, length) : 'ended';
}

/** The error of a write to the standard output that found no room on its disk. */
let lostOutput: number | undefined;

/** For a command whose output is its result. A reader that has gone, as `head` does, is no error. */
export function requireWholeOutput(): void {
  if (lostOutput !== undefined) checked(lostOutput, 'cannot write the output');
}

/** Waits for room if it must. False when the descriptor is closed, broken or full: output is never worth a crash. */
export function writeAll(fd: number, data: string | Buffer): boolean {
  for (let rest = bytesOf(data); rest.length > 0;) {
    const written = native.write(fd, rest);
    if (written === rest.length) break;
    if (written >= 0) rest = rest.subarray(written);
    else if (written === -native.EAGAIN) native.ready(fd, WRITABLE, -1);
    else if (written !== -native.EINTR) {
      if (fd === STDOUT && ['ENOSPC', 'EDQUOT', 'EFBIG'].includes(errorName(written))) lostOutput = written;
      return false;
    }
  }
  return true;
}

/** Passes on what arrives on a non-blocking descriptor, one read a turn so that a flood starves nothing. */
export class Reader {
  private watching?: Watch;
  private open = true;

  constructor(
    readonly fd: number,
    private readonly received: (bytes: Buffer) => void,
    private readonly ended: () => void = () => {},
    private readonly options: { background?: boolean; later?: boolean } = {},
  ) {
    if (!options.later) this.watch();
  }

  /** For one that was made with `later`, or has paused. */
  watch(): void {
    if (this.open) this.watching ??= watch(this.fd, () => this.readOnce(), this.options);
  }

  /** Its writer fills the pipe, and then waits. */
  pause(): void {
    this.watching?.stop();
    this.watching = undefined;
  }

  get isOpen(): boolean {
    return this.open;
  }

  /** Takes what is there now. Bounded, since a writer may never pause. */
  drain(): void {
    for (let reads = 0; reads < 32 && this.readOnce(); reads++);
  }

  close(): void {
    if (!this.open) return;
    this.open = false;
    this.watching?.stop();
    close(this.fd);
  }

  /** False when there was nothing. */
  readOnce(): boolean {
    if (!this.open) return false;
    const bytes = readSome(this.fd);
    if (bytes === 'later') return false;
    if (bytes === 'ended') {
      this.close();
      this.ended();
      return false;
    }
    this.received(bytes);
    return true;
  }
}
