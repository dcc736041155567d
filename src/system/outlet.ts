/** Output whose reader may stop reading. It must not hold up a process that has services to stop. */
import { bytesOf } from './bytes';
import { native } from './native';
import { WRITABLE, watch, type Watch } from './poller';

/** A pipe that has any room takes this much at once, and unmixed with what others write. */
const PIPE_BUF = 4096;
const PATIENCE_MS = 2000;
const NEWLINE = 10;

/** Returns what there was no room for in time. Undefined when the descriptor is closed, broken or full. */
function writeWithin(fd: number, bytes: Buffer, milliseconds: number): Buffer | undefined {
  let rest = bytes;
  while (rest.length > 0 && native.ready(fd, WRITABLE, milliseconds) !== 0) {
    const length = rest.length <= PIPE_BUF ? rest.length : rest.lastIndexOf(NEWLINE, PIPE_BUF - 1) + 1 || PIPE_BUF;
    const written = native.write(fd, rest.subarray(0, length));
    if (written >= 0) rest = rest.subarray(written);
    else if (written !== -native.EAGAIN && written !== -native.EINTR) return undefined;
  }
  return rest;
}

/** Writes that wait a moment for room. After one has waited in vain, text is dropped until there is room again. */
export function impatientWriter(): (fd: number, data: string | Buffer) => void {
  let isStalled = false;
  return (fd, data) => {
    isStalled = Boolean(writeWithin(fd, bytesOf(data), isStalled ? 0 : PATIENCE_MS)?.length);
  };
}

/** Keeps one text until the reader has taken it, without waiting. */
export class Outlet {
  private rest?: Buffer = Buffer.alloc(0);
  private watching?: Watch;

  constructor(private readonly fd: number) {}

  /** Resolves when it is written, with false if the reader has gone. One at a time. */
  send(text: string): Promise<boolean> {
    this.rest = bytesOf(text);
    return new Promise((resolve) => {
      const push = (): void => {
        this.rest &&= writeWithin(this.fd, this.rest, 0);
        if (this.rest?.length) return void (this.watching ??= watch(this.fd, push, { events: WRITABLE }));
        this.watching = void this.watching?.stop();
        resolve(this.rest !== undefined);
      };
      push();
    });
  }

  /** Returns what is not written yet. */
  close(): Buffer {
    this.watching?.stop();
    return this.rest ?? Buffer.alloc(0);
  }
}
