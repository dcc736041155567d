/** The two ways in which a daemon says that it is ready: a newline on a descriptor, and sd_notify. */
import { chmodSync } from 'node:fs';
import { UserError } from '../model/errors';
import type { Launch } from '../model/launch';
import type { Notify } from '../model/supervision';
import type { Cancel, Clock } from '../system/clock';
import { Reader, close, makePipe, sharedPath } from '../system/descriptors';
import { makeFolder, removeFile, tolerant } from '../system/files';
import { checked, native } from '../system/native';
import { watch } from '../system/poller';
import { ancestorsOf } from '../system/processes';
import { isTrustedOwner } from '../system/safe-path';
import { fitsAnAddress } from '../system/sockets';

export function parseNotify(text: string): Notify {
  const fd = Number(/^fd:(\d{1,4})$/.exec(text)?.[1]);
  if (fd >= 1) return { kind: 'fd', fd };
  if (text === 'socket:ready' || text === 'socket') return { kind: 'socket' };
  throw new UserError(`notify: "${text}" is neither fd:NUMBER nor socket:ready`);
}

/** Made before the launch, which it changes so that the daemon can reach it. */
export abstract class Readiness {
  protected settle: (failure?: Error) => void = () => {};
  protected daemon?: number;
  private readonly outcome = new Promise<Error | undefined>((resolve) => (this.settle = resolve));
  private cancelTimer?: Cancel;

  constructor(private readonly clock: Clock) {}

  /** Rejects with the reason if `ended` settles first, or the time runs out. */
  async wait(pid: number, ended: Promise<string>, timeoutMs = Infinity): Promise<void> {
    this.daemon = pid;
    this.listen();
    this.setTimeout(timeoutMs);
    let waiting = true;
    void ended.then((how) => {
      if (!waiting) return;
      this.catchUp();
      this.settle(new UserError(`${how} before it said that it was ready`));
    });
    const failure = await this.outcome;
    waiting = false;
    this.cancelTimer?.();
    if (failure) throw failure;
  }

  abstract close(): void;
  protected abstract listen(): void;
  protected abstract catchUp(): void;

  protected setTimeout(milliseconds: number, reason = 'timed out waiting for it to say that it is ready'): void {
    this.cancelTimer?.();
    if (milliseconds === Infinity) return;
    this.cancelTimer = this.clock.after(milliseconds, () => this.settle(new UserError(reason)));
  }
}

class PipeReadiness extends Readiness {
  private readonly ends = makePipe();
  private reader?: Reader;

  constructor(clock: Clock, launch: Launch, fd: number) {
    super(clock);
    launch.channels = { ...launch.channels, [fd]: { kind: 'ours', path: sharedPath(this.ends[0]) } };
    // So that a daemon of another user can open it again as /dev/fd/N. Only its holders have a path to it.
    chmodSync(sharedPath(this.ends[0]), 0o666);
    close(this.ends[1]);
  }

  close(): void {
    if (this.reader) this.reader.close();
    else close(this.ends[0]);
  }

  protected listen(): void {
    // When it dies the pipe closes first, and its exit status says more.
    const closed = (): void => this.setTimeout(100, 'it closed its notification descriptor without writing a newline');
    this.reader = new Reader(this.ends[0], (bytes) => bytes.includes('\n') && this.settle(), closed);
  }

  protected catchUp(): void {
    this.reader?.drain();
  }
}

class SocketReadiness extends Readiness {
  private readonly fd: number;
  private readonly path: string;
  private readonly uid?: number;
  private stopWatching?: () => void;
  private extensible = false;

  constructor(clock: Clock, launch: Launch, folder?: string) {
    super(clock);
    const name = `${process.pid}-${Math.random().toString(36).slice(2)}`;
    const path = `${folder}/${name}`;
    // Every client understands a path. The abstract name is for where the daemon could not reach one.
    const reachable =
      folder !== undefined &&
      !launch.chroot &&
      fitsAnAddress(path) &&
      tolerant(() => (makeFolder(folder, 0o711), true));
    this.path = reachable ? path : `@unitrc-notify-${name}`;
    this.fd = checked(native.serve(this.path, native.SOCK_DGRAM), 'cannot make the notification socket');
    if (reachable) chmodSync(path, 0o666);
    this.uid = launch.credentials?.uid;
    launch.env = { ...launch.env, NOTIFY_SOCKET: this.path };
  }

  override wait(pid: number, ended: Promise<string>, timeoutMs = Infinity): Promise<void> {
    this.extensible = timeoutMs !== Infinity;
    return super.wait(pid, ended, timeoutMs);
  }

  close(): void {
    this.stopWatching?.();
    close(this.fd);
    if (!this.path.startsWith('@')) removeFile(this.path);
  }

  protected listen(): void {
    this.stopWatching = watch(this.fd, () => this.catchUp()).stop;
  }

  protected catchUp(): void {
    const buffer = Buffer.allocUnsafe(4096);
    for (let count = 0, got; count < 64 && typeof (got = native.receive(this.fd, buffer)) !== 'number'; count++) {
      const [length, pid, uid] = got;
      if (this.maySpeak(pid, uid)) for (const line of buffer.toString('utf8', 0, length).split('\n')) this.heard(line);
    }
  }

  /** The daemon may have changed its own user, which is why the socket is open to all. */
  private maySpeak(pid: number, uid: number): boolean {
    return (
      isTrustedOwner(uid) ||
      uid === this.uid ||
      pid === this.daemon ||
      ancestorsOf(pid).some((ancestor) => ancestor.pid === this.daemon)
    );
  }

  private heard(line: string): void {
    const [, key, number] = /^(\w+)=(\d+)$/.exec(line) ?? [];
    if (line === 'READY=1') this.settle();
    else if (key === 'ERRNO')
      this.settle(new UserError(`it reported an error: ${native.describeError(Number(number))}`));
    else if (key === 'EXTEND_TIMEOUT_USEC' && this.extensible) this.setTimeout(Number(number) / 1000);
  }
}

/** `folder` is where a socket may be made that the daemon's user can reach. */
export function expectReadiness(clock: Clock, notify: Notify, launch: Launch, folder?: string): Readiness {
  return notify.kind === 'fd'
    ? new PipeReadiness(clock, launch, notify.fd)
    : new SocketReadiness(clock, launch, folder);
}
