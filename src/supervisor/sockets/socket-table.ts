/**
 * The sockets that the supervisor has opened for services. One stays open while a service uses it, and from the stop
 * to the start of a restart, which reserves it. Clients that come while no process accepts them wait in its queue.
 */
import { describeAddress, overlap, type Listener } from '../../model/activation';
import { UserError } from '../../model/errors';
import { SocketFiles } from '../../store/socket-files';
import type { Clock } from '../../system/clock';
import { inNetwork, setOwnerAndMode, startListening } from '../../system/listening';
import { native } from '../../system/native';
import { ProcessHandle } from '../../system/process-handle';
import type { Root } from '../../roots/root';
import { HeldSocket, type SocketContext } from './held-socket';

export interface SocketRequest {
  service: string;
  /** Services of one group share their sockets. */
  group: string;
  listeners: Listener[];
  /** The network namespace, if it is not the supervisor's. */
  network?: { identity: string; fd: number };
}

export class SocketTable {
  private readonly sockets = new Set<HeldSocket>();
  private readonly context: SocketContext;
  /** The callers whose reservations keep a socket open. One may be killed, and never say that it is done. */
  private callers: ProcessHandle[] = [];

  constructor(
    private readonly root: Root,
    clock: Clock,
    private readonly closed: () => void,
  ) {
    this.context = { files: new SocketFiles(root), clock, holderEnv: root.selector };
  }

  get isIdle(): boolean {
    return this.sockets.size === 0;
  }

  /** Gets back what an earlier supervisor had open. Call `closeUnused` once its services have claimed theirs. */
  resume(): void {
    for (const [name, stored] of this.context.files.list('open')) {
      const socket = HeldSocket.takeOver(this.context, name, stored);
      if (socket) this.sockets.add(socket);
    }
  }

  /** Opens those that are not open yet. After a failure the service has to be released. */
  open(request: SocketRequest, isStart: boolean): HeldSocket[] {
    return request.listeners.map((listener) => {
      const found = this.find(request, listener);
      const socket =
        found ??
        inNetwork(request.network?.fd, () =>
          HeldSocket.bind(this.context, listener.address, request.group, request.network?.identity),
        );
      this.sockets.add(socket);
      // The last program may have made it non-blocking. A copy that still runs relies on that.
      if (isStart && socket.users.size === 0) native.setFlags(socket.fd, 0);
      socket.addUser(request.service, request.group);
      if (isStart || !found) setOwnerAndMode(this.root, listener);
      startListening(socket.fd, socket.address);
      return socket;
    });
  }

  release(service: string): void {
    if ([...this.sockets].filter(({ users }) => users.delete(service)).length > 0) this.closeUnused();
  }

  closeUnused(): void {
    for (const caller of this.callers.splice(0)) caller.close();
    const unused = [...this.sockets].filter(({ users }) => users.size === 0);
    if (unused.length === 0) return;
    const reserved = this.reservedGroups();
    for (const socket of unused) if (!reserved.has(socket.group)) this.close(socket);
    this.closed();
  }

  private reservedGroups(): Set<string> {
    const { files } = this.context;
    const reserved = new Set<string>();
    for (const [name, { caller, groups }] of files.list('reserved')) {
      const handle = ProcessHandle.open(caller);
      if (!handle) {
        files.remove(name);
        continue;
      }
      this.callers.push(handle);
      void handle.ended().then(() => this.closeUnused());
      for (const group of groups) reserved.add(group);
    }
    return reserved;
  }

  /** The open socket that serves for this listener. Those that are only in its way are closed. */
  private find({ service, group, network }: SocketRequest, { address }: Listener): HeldSocket | undefined {
    const text = describeAddress(address);
    for (const socket of this.sockets) {
      if (socket.network !== network?.identity || !overlap(socket.address, address)) continue;
      const isSame = describeAddress(socket.address) === text;
      const rival = isSame && socket.group === group ? undefined : [...socket.users].find((user) => user !== service);
      if (rival !== undefined) throw new UserError(`cannot listen on ${text}: the address is in use by ${rival}`);
      // One that a copy is waiting on stays, even without its file.
      if (isSame && (!socket.hasLostItsFile || socket.isWatched)) return socket;
      this.close(socket);
    }
    return undefined;
  }

  private close(socket: HeldSocket): void {
    this.sockets.delete(socket);
    socket.close();
  }
}
