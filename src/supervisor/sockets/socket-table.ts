/**
 * The sockets that the supervisor has opened for services. A socket stays open for as long as someone wants its address:
 * a service that listens on it, or a live command that is going to start one (app/socket-reservation.ts). One that no
 * service uses goes to whichever asks for that address next. Clients wait in its queue meanwhile.
 */
import { describeAddress, overlap, type Listener, type SocketAddress } from '../../model/activation';
import { UserError, codeOf } from '../../model/errors';
import { SocketFiles } from '../../store/socket-files';
import { block, systemClock } from '../../system/clock';
import { bestEffort } from '../../system/files';
import { bindSocket, inNetwork, setOwnerAndMode, socketFileId, startListening } from '../../system/listening';
import { native } from '../../system/native';
import { ProcessHandle } from '../../system/process-handle';
import type { Root } from '../../roots/root';
import { HeldSocket } from './held-socket';
import type { Holder } from './holder';

/** A launch that is under way has a copy of every descriptor until its exec, which keeps a closed socket's address taken. */
const EXEC_MS = 1000;

export interface SocketRequest {
  service: string;
  /** Services of one group share their sockets. */
  group: string;
  listeners: Listener[];
  /** The network namespace, if it is not the supervisor's. */
  network?: { identity: string; fd: number };
}

export class SocketTable {
  private readonly files: SocketFiles;
  private sockets?: Set<HeldSocket>;
  /** The callers whose reservations keep a socket open. One may be killed, and never say that it is done. */
  private callers: ProcessHandle[] = [];
  private closedAt = -Infinity;

  constructor(
    private readonly root: Root,
    private readonly holder: Holder,
    private readonly closed: () => void,
  ) {
    this.files = new SocketFiles(root);
  }

  /** Gets back what an earlier supervisor had open, the first time that it can. */
  resume(): Set<HeldSocket> {
    if (this.sockets) return this.sockets;
    this.holder.resume();
    const sockets = new Set<HeldSocket>();
    for (const [name, stored] of this.files.list('open')) {
      const fd = this.holder.take(name);
      if (fd === undefined) this.files.remove(name);
      else sockets.add(new HeldSocket(name, fd, stored));
    }
    this.sockets = sockets;
    return sockets;
  }

  /** Opens those that are not open yet. After a failure the service has to be released. */
  open(request: SocketRequest, isStart: boolean): HeldSocket[] {
    const { service, group } = request;
    return request.listeners.map((listener) => {
      const found = this.find(request, listener);
      const socket = found ?? this.bind(request, listener);
      const { users } = socket.stored;
      socket.openFor.add(request);
      // The last program may have made it non-blocking. A copy that still runs relies on that.
      if (isStart && users.length === 0) native.setFlags(socket.fd, 0);
      if (!users.includes(service)) {
        socket.stored = { ...socket.stored, group, users: [...users, service] };
        this.files.save(socket.name, socket.stored);
      }
      if (isStart || !found) setOwnerAndMode(this.root, listener);
      startListening(socket.fd, listener.address);
      return socket;
    });
  }

  /** The service stays on the sockets that another run of it has open. */
  leave(request: SocketRequest): void {
    for (const socket of this.sockets ?? []) socket.openFor.delete(request);
    this.release((user, { openFor }) => user === request.service && ![...openFor].some((run) => run.service === user));
  }

  /** Takes the services that `hasLeft` picks off their sockets. */
  release(hasLeft: (service: string, socket: HeldSocket) => boolean): void {
    for (const socket of this.sockets ?? []) {
      const users = socket.stored.users.filter((user) => !hasLeft(user, socket));
      if (users.length === socket.stored.users.length) continue;
      socket.stored = { ...socket.stored, users };
      bestEffort(() => this.files.save(socket.name, socket.stored));
    }
    this.closeUnwanted();
  }

  closeUnwanted(): void {
    for (const caller of this.callers.splice(0)) caller.close();
    const unused = [...(this.sockets ?? [])].filter(({ stored }) => stored.users.length === 0);
    if (unused.length === 0) return;
    const reserved = this.reservedAddresses();
    for (const socket of unused) if (!reserved.has(describeAddress(socket.stored.address))) this.close(socket);
    this.closed();
  }

  private reservedAddresses(): Set<string> {
    const reserved = new Set<string>();
    for (const [name, { caller, addresses }] of this.files.list('reserved')) {
      const handle = ProcessHandle.open(caller);
      if (!handle) {
        this.files.remove(name);
        continue;
      }
      this.callers.push(handle);
      void handle.ended().then(() => this.closeUnwanted());
      for (const address of addresses) reserved.add(address);
    }
    return reserved;
  }

  /** The open socket that serves for this listener. Those that are only in its way are closed. */
  private find({ service, group, network }: SocketRequest, { address }: Listener): HeldSocket | undefined {
    const text = describeAddress(address);
    for (const socket of this.resume()) {
      const { stored } = socket;
      if (stored.network !== network?.identity || !overlap(stored.address, address)) continue;
      const isSame = describeAddress(stored.address) === text;
      const rival = isSame && stored.group === group ? undefined : stored.users.find((user) => user !== service);
      if (rival !== undefined) throw new UserError(`cannot listen on ${text}: the address is in use by ${rival}`);
      // One that a copy is waiting on stays, even without its file.
      if (isSame && !socket.isShutDownForGood && (!socket.hasLostItsFile || socket.isWatched)) return socket;
      this.close(socket);
    }
    return undefined;
  }

  private bind({ group, network }: SocketRequest, { address }: Listener): HeldSocket {
    const name = this.files.newName('open');
    const fd = inNetwork(network?.fd, () => this.bindOnceFree(address));
    this.holder.keep(name, fd);
    const socket = new HeldSocket(name, fd, { address, users: [], group, network: network?.identity });
    this.resume().add(socket);
    socket.stored.fileId = socketFileId(address);
    return socket;
  }

  private bindOnceFree(address: SocketAddress): number {
    for (;;) {
      try {
        return bindSocket(address);
      } catch (error) {
        if (codeOf(error) !== 'EADDRINUSE' || systemClock.now() > this.closedAt + EXEC_MS) throw error;
      }
      block(1);
    }
  }

  private close(socket: HeldSocket): void {
    this.closedAt = systemClock.now();
    this.resume().delete(socket);
    socket.withdraw();
    this.holder.drop(socket.name);
    this.files.remove(socket.name);
  }
}
