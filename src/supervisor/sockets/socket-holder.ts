/**
 * The connection to a process that holds one socket open and does nothing else (native/holder.c). The supervisor and
 * its keeper may both die or be replaced; clients queue on the socket meanwhile, and the next supervisor asks for it
 * back.
 */
import { NO_CHANNELS, type Environment } from '../../model/launch';
import { HOLDER_NAME } from '../../model/programs';
import { close, writeAll } from '../../system/descriptors';
import { removeFile } from '../../system/files';
import { NATIVE_FOLDER } from '../../system/home';
import { checked, native } from '../../system/native';
import { READABLE, watch, type Watch } from '../../system/poller';
import { connectDescriptor, listenAt } from '../../system/sockets';
import { spawnSimple } from '../../system/spawn';

/** A holder answers at once. This only bounds the wait for one that has been frozen. */
const PATIENCE_MS = 3000;

export class SocketHolder {
  private watching?: Watch;

  private constructor(private readonly line: number) {}

  /** `title` is for whoever reads the list of processes. */
  static spawn(path: string, socket: number, title: string, env: Environment): SocketHolder {
    removeFile(path);
    const control = listenAt(path);
    try {
      void spawnSimple({
        program: `${NATIVE_FOLDER}/holder`,
        argv: [HOLDER_NAME, title],
        env,
        newSession: true,
        channels: { ...NO_CHANNELS, 3: { kind: 'descriptor', fd: control }, 4: { kind: 'descriptor', fd: socket } },
      }).exited();
      return new SocketHolder(checked(connectDescriptor(path), `cannot connect to ${path}`));
    } finally {
      close(control);
    }
  }

  /** Undefined when the holder has gone, and the socket with it. */
  static takeOver(path: string): { holder: SocketHolder; socket: number } | undefined {
    const line = connectDescriptor(path);
    if (line < 0) return undefined;
    const holder = new SocketHolder(line);
    holder.ask('g');
    const socket = native.receiveDescriptor(line);
    if (socket >= 0) return { holder, socket };
    holder.dismiss();
    return undefined;
  }

  /** After `gone` has been called, this object is of no more use. */
  whenGone(gone: () => void): void {
    this.watching = watch(this.line, () => {
      this.hangUp();
      gone();
    });
  }

  /** Returns once the holder has closed the socket. */
  dismiss(): void {
    this.ask('q');
    this.hangUp();
  }

  private ask(request: 'g' | 'q'): void {
    if (writeAll(this.line, request)) while (native.ready(this.line, READABLE, PATIENCE_MS) === -native.EINTR);
  }

  private hangUp(): void {
    this.watching?.stop();
    close(this.line);
  }
}
