import { describeAddress, socketFileOf, type SocketAddress } from '../../model/activation';
import type { Environment } from '../../model/launch';
import type { OpenSocket, SocketFiles } from '../../store/socket-files';
import type { Cancel, Clock } from '../../system/clock';
import { close } from '../../system/descriptors';
import { bestEffort, removeFile } from '../../system/files';
import { bindSocket, socketFileId } from '../../system/listening';
import { native } from '../../system/native';
import { READABLE, watch, type Watch } from '../../system/poller';
import { withPlace } from '../../system/safe-path';
import { SocketHolder } from './socket-holder';

export interface SocketContext {
  files: SocketFiles;
  clock: Clock;
  holderEnv: Environment;
}

const NEW_HOLDER_MS = 250;

/** One open socket, with the process that holds it and the services that use it. */
export class HeldSocket {
  /** The services that use it, which are all of one group. */
  readonly users = new Set<string>();
  group: string;
  readonly address: SocketAddress;
  readonly network?: string;
  private readonly fileId?: string;
  private readonly waiting = new Set<() => void>();
  private watching?: Watch;
  private holder?: SocketHolder;
  private cancelNewHolder?: Cancel;

  private constructor(
    private readonly context: SocketContext,
    readonly fd: number,
    { address, group, network, fileId }: OpenSocket,
    private name?: string,
  ) {
    this.address = address;
    this.group = group;
    this.network = network;
    this.fileId = fileId;
  }

  static bind(context: SocketContext, address: SocketAddress, group: string, network?: string): HeldSocket {
    const fd = bindSocket(address);
    return new HeldSocket(context, fd, { address, group, network, fileId: socketFileId(address) });
  }

  /** From an earlier supervisor. */
  static takeOver(context: SocketContext, name: string, stored: OpenSocket): HeldSocket | undefined {
    const held = SocketHolder.takeOver(context.files.holderOf(name));
    if (!held) return void context.files.remove(name);
    const socket = new HeldSocket(context, held.socket, stored, name);
    socket.keepHeldBy(held.holder, name);
    return socket;
  }

  /** No client can reach it, since its file was removed or replaced. */
  get hasLostItsFile(): boolean {
    return socketFileId(this.address) !== this.fileId;
  }

  get isWatched(): boolean {
    return this.waiting.size > 0;
  }

  get hasClient(): boolean {
    return native.ready(this.fd, READABLE, 0) > 0;
  }

  /** Also stores the socket and gives it a holder, if that is still to be done. */
  addUser(service: string, group: string): void {
    const { address, network, fileId } = this;
    this.users.add(service);
    if (this.name === undefined || group !== this.group)
      this.name = this.context.files.save('open', { address, group, network, fileId }, this.name);
    this.group = group;
    this.ensureHolder(this.name);
  }

  /** Calls `arrived` while a client is waiting, until the result is called. The client is left for the daemon. */
  watchForClient(arrived: () => void): Cancel {
    this.waiting.add(arrived);
    this.watching ??= watch(this.fd, () => this.waiting.forEach((each) => each()));
    return () => {
      this.waiting.delete(arrived);
      if (this.waiting.size > 0) return;
      this.watching?.stop();
      this.watching = undefined;
    };
  }

  close(): void {
    const path = socketFileOf(this.address);
    if (path !== undefined && !this.hasLostItsFile) bestEffort(() => withPlace(path, ({ entry }) => removeFile(entry)));
    this.watching?.stop();
    this.cancelNewHolder?.();
    this.holder?.dismiss();
    close(this.fd);
    if (this.name !== undefined) this.context.files.remove(this.name);
  }

  private ensureHolder(name: string): void {
    const { files, holderEnv } = this.context;
    if (!this.holder)
      this.keepHeldBy(
        SocketHolder.spawn(files.holderOf(name), this.fd, describeAddress(this.address), holderEnv),
        name,
      );
  }

  private keepHeldBy(holder: SocketHolder, name: string): void {
    this.holder = holder;
    holder.whenGone(() => {
      this.holder = undefined;
      // If this fails, the next launch tries again.
      this.cancelNewHolder = this.context.clock.after(NEW_HOLDER_MS, () => bestEffort(() => this.ensureHolder(name)));
    });
  }
}
