/** The two ways in which a daemon says that it is ready: a newline on a descriptor, and sd_notify. */
import { chmodSync } from 'node:fs';
import { UserError } from '../model/errors';
import type { Launch } from '../model/launch';
import type { Notify } from '../model/supervision';
import { isInaccessible, withBound, withVisible } from '../sandbox/own-paths';
import type { Cancel, Clock } from '../system/clock';
import { close, makeSharedPipe, readSome, sharedPath } from '../system/descriptors';
import { bestEffort, makeFolder, removeFile } from '../system/files';
import { checked, native } from '../system/native';
import { watch, type Watch } from '../system/poller';
import { ancestorsOf, uidsOf } from '../system/processes';
import { isTrustedOwner } from '../system/safe-path';
import { fitsAnAddress } from '../system/sockets';

export function parseNotify(text: string): Notify {
  const fd = Number(/^fd:(\d{1,4})$/.exec(text)?.[1]);
  if (fd >= 1) return { kind: 'fd', fd };
  if (text === 'socket:ready' || text === 'socket') return { kind: 'socket' };
  throw new UserError(`notify: "${text}" is neither fd:NUMBER nor socket:ready`);
}

/** Our end of a daemon's notification pipe or socket. */
export interface NotifyEnd {
  fd: number;
  /** Unset for a pipe. */
  address?: string;
  /** The user that the daemon is launched as. */
  uid?: number;
}

/**
 * Gets each `KEY=value` that the daemon sends to its socket, and READY=1 for a newline on its pipe. The message stays
 * queued until this returns, so a supervisor that is killed before it has taken note leaves it for the next.
 */
export type NotifyHandler = (key: string, value: string) => void;

/** The most that sd_notify(3) sends at once. */
const MESSAGE_BYTES = 4096;

const isAbstract = (address: string): boolean => address.startsWith('@');

/** It is open to all, since the daemon may change its own user. Each message's sender is checked. */
export function bindNotifySocket(address: string): number {
  if (!isAbstract(address)) removeFile(address);
  const fd = checked(native.serve(address, native.SOCK_DGRAM), 'cannot make the notification socket');
  if (!isAbstract(address)) chmodSync(address, 0o666);
  return fd;
}

/** Changes the launch so that the daemon can reach it. `folder` is a place for sockets that every user can reach. */
export function openNotifyEnd(notify: Notify, launch: Launch, folder?: string): NotifyEnd {
  if (notify.kind === 'fd') {
    const [fd, writer] = makeSharedPipe();
    close(writer);
    launch.channels = { ...launch.channels, [notify.fd]: { kind: 'ours', path: sharedPath(fd) } };
    return { fd };
  }
  const name = `${process.pid}-${Math.random().toString(36).slice(2)}`;
  const path = `${folder}/${name}`;
  const { sandbox, chroot } = launch;
  // Every client understands a path. The abstract name is for where the daemon could not reach one.
  const reachable =
    folder !== undefined &&
    (!chroot || sandbox?.privateNetwork) &&
    !(sandbox && isInaccessible(sandbox, path)) &&
    fitsAnAddress(path) &&
    bestEffort(() => (makeFolder(folder, 0o711), true));
  if (sandbox && reachable) launch.sandbox = chroot ? withBound(sandbox, [folder]) : withVisible(sandbox, [folder]);
  // An abstract name belongs to one network.
  else if (sandbox?.privateNetwork)
    throw new UserError(
      `with a private network, its notification socket needs a path that it can reach, unlike ${path}`,
    );
  const address = reachable ? path : `@unitrc-notify-${name}`;
  launch.env = { ...launch.env, NOTIFY_SOCKET: address };
  return { fd: bindNotifySocket(address), address, uid: launch.credentials?.uid };
}

export class NotifyListener {
  /** The process that sent READY=1. */
  speaker?: number;
  private settle: (failure?: Error) => void = () => {};
  private readonly outcome = new Promise<Error | undefined>((resolve) => (this.settle = resolve));
  private daemon?: number;
  private watching?: Watch;
  private cancelTimer?: Cancel;
  private isWaiting = false;
  private hasDeadline = false;
  private isOpen = true;

  constructor(
    private readonly clock: Clock,
    readonly end: NotifyEnd,
    private readonly heard: NotifyHandler = () => {},
    private readonly closeDescriptor = (): void => close(end.fd),
  ) {}

  /** `pid` is the daemon's main process. Call it again when that changes. */
  listen(pid: number): void {
    this.daemon = pid;
    if (this.isOpen) this.watching ??= watch(this.end.fd, () => this.catchUp());
  }

  stopListening(): void {
    this.watching?.stop();
  }

  /** Resolves when it is ready. Rejects with the reason if `ended` settles first, or the time runs out. */
  async wait(ended: Promise<string>, timeoutMs = Infinity): Promise<void> {
    this.isWaiting = true;
    this.hasDeadline = timeoutMs !== Infinity;
    this.failAfter(timeoutMs);
    void ended.then((how) => {
      this.catchUp();
      this.settle(new UserError(`${how} before it said that it was ready`));
    });
    const failure = await this.outcome;
    this.isWaiting = false;
    this.cancelTimer?.();
    if (failure) throw failure;
  }

  /** Reads what has been sent so far. */
  catchUp(): void {
    if (!this.isOpen) return;
    if (this.end.address === undefined) this.readPipe();
    else this.readSocket();
  }

  /** With `keepAddress` the socket's file stays, for another process that has the socket. */
  close(keepAddress = false): void {
    if (!this.isOpen) return;
    const { address } = this.end;
    this.isOpen = false;
    this.watching?.stop();
    this.closeDescriptor();
    if (address !== undefined && !isAbstract(address) && !keepAddress) removeFile(address);
  }

  private failAfter(milliseconds: number, reason = 'timed out waiting for it to say that it is ready'): void {
    this.cancelTimer?.();
    if (milliseconds === Infinity || !this.isWaiting) return;
    this.cancelTimer = this.clock.after(milliseconds, () => this.settle(new UserError(reason)));
  }

  private readPipe(): void {
    const buffer = Buffer.allocUnsafe(MESSAGE_BYTES);
    const length = native.peekPipe(this.end.fd, buffer);
    if (length === -native.EAGAIN) return;
    // Where a peek is refused, or finds no descriptors to spare, the bytes are taken at once.
    const bytes = length > 0 ? buffer.subarray(0, length) : readSome(this.end.fd);
    if (bytes === 'ended') {
      this.close();
      // When it dies the pipe closes first, and its exit status says more.
      this.failAfter(100, 'it closed its notification descriptor without writing a newline');
    } else if (bytes !== 'later' && bytes.includes('\n')) this.receive('READY', '1');
    if (length > 0 && this.isOpen) native.read(this.end.fd, buffer.subarray(0, length));
  }

  private readSocket(): void {
    const buffer = Buffer.allocUnsafe(MESSAGE_BYTES);
    for (let count = 0; count < 64; count++) {
      const got = native.peekDatagram(this.end.fd, buffer);
      if (typeof got === 'number') return;
      const [length, pid, uid] = got;
      const text = bestEffort(() => this.maySpeak(pid, uid)) ? buffer.toString('utf8', 0, length) : '';
      try {
        for (const [, key = '', value = ''] of text.matchAll(/^(\w+)=([^\n\0]*)/gm)) this.receive(key, value, pid);
      } finally {
        native.read(this.end.fd, buffer);
      }
    }
  }

  private maySpeak(pid: number, uid: number): boolean {
    return (
      isTrustedOwner(uid) ||
      uid === this.end.uid ||
      pid === this.daemon ||
      ancestorsOf(pid).some((ancestor) => ancestor.pid === this.daemon) ||
      // A short-lived child, such as systemd-notify, of a daemon that has changed its own user.
      (this.daemon !== undefined && uid === uidsOf(this.daemon).effective)
    );
  }

  private receive(key: string, value: string, sender?: number): void {
    const number = /^\d+$/.test(value) ? Number(value) : 0;
    if (key === 'READY' && value === '1') {
      this.speaker = sender;
      this.settle();
    } else if (key === 'ERRNO' && number > 0)
      this.settle(new UserError(`it reported an error: ${native.describeError(number)}`));
    else if (key === 'EXTEND_TIMEOUT_USEC' && this.hasDeadline && number > 0) this.failAfter(number / 1000);
    this.heard(key, value);
  }
}
