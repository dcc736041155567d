/** Passes open descriptors from one of our processes to another, over a Unix socket. */
import { encodeIntegers } from './bytes';
import { close } from './descriptors';
import { removeFile } from './files';
import { checked, errorName, native, systemError } from './native';
import { watch, type Watch } from './poller';
import { connectDescriptor, listenAt } from './sockets';

const scratch = Buffer.allocUnsafeSlow(512);

/** False when the other side has gone. */
export function sendDescriptor(line: number, text: string, fd?: number): boolean {
  return native.sendDescriptors(line, text, encodeIntegers(fd === undefined ? [] : [fd])) >= 0;
}

/** The next message, as `readSome` would tell of it. */
export function receiveDescriptor(line: number): { text: string; fd?: number } | 'later' | 'ended' {
  const got = native.receiveDescriptor(line, scratch);
  if (got === -native.EAGAIN) return 'later';
  if (typeof got === 'number') {
    if (errorName(got) === 'ECONNRESET') return 'ended';
    throw systemError(got, 'cannot receive a descriptor');
  }
  const [length, fd] = got;
  if (length === 0) return 'ended';
  return { text: scratch.toString('utf8', 0, length), fd: fd < 0 ? undefined : fd };
}

/** While `work` runs, whoever connects to `path` gets a copy of `fd`. The folder must be a private one. */
export async function offeringDescriptor<T>(path: string, fd: number, work: () => Promise<T>): Promise<T> {
  removeFile(path);
  const listener = listenAt(path);
  const watching = watch(listener, () => {
    const peer = native.accept(listener);
    if (typeof peer === 'number') return;
    sendDescriptor(peer[0], '.', fd);
    close(peer[0]);
  });
  try {
    return await work();
  } finally {
    watching.stop();
    close(listener);
    removeFile(path);
  }
}

/** Takes what `offeringDescriptor` offers. Undefined if that process ends first. */
export async function takeOfferedDescriptor(path: string): Promise<number | undefined> {
  const line = checked(connectDescriptor(path), `cannot connect to ${path}`);
  let watching: Watch | undefined;
  try {
    await new Promise<void>((resolve) => (watching = watch(line, resolve)));
    const message = receiveDescriptor(line);
    return typeof message === 'string' ? undefined : message.fd;
  } finally {
    watching?.stop();
    close(line);
  }
}
