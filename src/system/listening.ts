/** Opens the sockets that services listen on. */
import { chmodSync, chownSync, constants, fchmodSync, lstatSync } from 'node:fs';
import { dirname } from 'node:path';
import {
  describeAddress,
  socketFileOf,
  type Listener,
  type NetworkAddress,
  type SocketAddress,
} from '../model/activation';
import { UserError, codeOf } from '../model/errors';
import { close, prepared } from './descriptors';
import { ifPresent, lstatOf } from './files';
import { checked, errorName, native } from './native';
import { holdPlace, makeFolders, withPlace } from './safe-path';
import { fitsAnAddress } from './sockets';
import { idsOfOwner, ownUid, splitOwner } from './users';

const IPPROTO_IPV6 = 41;
const IPV6_V6ONLY = 26;
/** The kernel lowers it to net.core.somaxconn. */
const BACKLOG = 65535;

const doing = (address: SocketAddress): string => `cannot listen on ${describeAddress(address)}`;

function typeOf({ protocol }: SocketAddress): number {
  if (protocol === 'udp' || protocol === 'unixgram') return native.SOCK_DGRAM;
  return protocol === 'unixpacket' ? native.SOCK_SEQPACKET : native.SOCK_STREAM;
}

function withSocket(family: number, address: SocketAddress, prepare: (fd: number) => number): number {
  const fd = checked(native.socket(family, typeOf(address)), doing(address));
  return prepared(fd, () => checked(prepare(fd), doing(address)));
}

function bindNetwork(address: NetworkAddress): number {
  const bind = (family: number, host: string): number =>
    withSocket(family, address, (fd) => {
      // For TCP it only skips the wait for old connections. For UDP it would let two programs share the port.
      if (address.protocol === 'tcp') native.setOption(fd, native.SOL_SOCKET, native.SO_REUSEADDR, 1);
      if (family === native.AF_INET6) native.setOption(fd, IPPROTO_IPV6, IPV6_V6ONLY, Number('host' in address));
      return native.bind(fd, family, host, address.port);
    });
  if (address.host !== undefined)
    return bind(address.host.includes(':') ? native.AF_INET6 : native.AF_INET, address.host);
  try {
    return bind(native.AF_INET6, '::');
  } catch (error) {
    if (codeOf(error) !== 'EAFNOSUPPORT') throw error;
    return bind(native.AF_INET, '0.0.0.0');
  }
}

/** A socket that nothing listens on any more is removed. Anything else stays, and the bind fails. */
function removeIfStale(path: string, address: SocketAddress): void {
  const found = lstatOf(path);
  if (found && !found.isSocket()) throw new UserError(`${doing(address)}: a file that is no socket is in the way`);
  // The probe has another socket type than most servers, so a live one refuses it and sees no client.
  const probe = found ? native.connect(path, native.SOCK_DGRAM) : -native.ENOENT;
  if (probe >= 0) close(probe);
  else if (errorName(probe) === 'ECONNREFUSED') withPlace(path, ({ entry }) => native.unlink(entry));
}

function bindFile(path: string, address: SocketAddress): number {
  if (!fitsAnAddress(path)) throw new UserError(`${doing(address)}: the path is too long for a socket`);
  makeFolders(dirname(path));
  removeIfStale(path, address);
  // The walk refuses links that another user has planted. The bind goes by name, which the daemon can ask the socket for.
  return withPlace(path, () =>
    withSocket(native.AF_UNIX, address, (fd) => {
      // The file gets this mode, so nobody connects before it has its owner.
      fchmodSync(fd, 0o600);
      return native.bind(fd, native.AF_UNIX, path, 0);
    }),
  );
}

/** Returns a blocking socket that does not listen yet. */
export function bindSocket(address: SocketAddress): number {
  if (!('path' in address)) return bindNetwork(address);
  if (socketFileOf(address) !== undefined) return bindFile(address.path, address);
  return withSocket(native.AF_UNIX, address, (fd) => native.bind(fd, native.AF_UNIX, address.path, 0));
}

/** May be called again: a daemon may have shut the socket down, or shortened its queue. */
export function startListening(fd: number, address: SocketAddress): void {
  if (typeOf(address) !== native.SOCK_DGRAM) checked(native.listen(fd, BACKLOG), doing(address));
}

/** Tells a socket's file from another of the same name. Undefined when it has none. */
export function socketFileId(address: SocketAddress): string | undefined {
  const path = socketFileOf(address);
  const found = path === undefined ? undefined : ifPresent(path, () => lstatSync(path, { bigint: true }));
  return found?.isSocket() ? `${found.dev}:${found.ino}` : undefined;
}

/** The machine's services are for all its users. Those of a project or a user are not. */
function defaultMode({ kind }: { kind: string }, owner: string | undefined): number {
  if (kind === 'system') return owner === undefined ? 0o666 : 0o660;
  return splitOwner(owner ?? '').group === undefined ? 0o600 : 0o660;
}

export function setOwnerAndMode(
  root: { kind: string },
  { address, owner, mode = defaultMode(root, owner) }: Listener,
): void {
  const path = socketFileOf(address);
  if (path === undefined) return;
  const { uid = ownUid(), gid = process.getegid?.() ?? -1 } = idsOfOwner(owner ?? '');
  withPlace(path, (place) =>
    holdPlace(place, path, (held, status) => {
      if (!status.isSocket()) throw new UserError(`${doing(address)}: its file has been replaced`);
      if (owner !== undefined || status.uid !== uid) chownSync(held, uid, gid);
      chmodSync(held, mode);
    }),
  );
}

/** Runs `work` with this thread in the network namespace that `namespace` holds open. */
export function inNetwork<T>(namespace: number | undefined, work: () => T): T {
  if (namespace === undefined) return work();
  const own = checked(native.openAt(-1, '/proc/thread-self/ns/net', constants.O_RDONLY, 0), 'cannot open our network');
  try {
    checked(native.enterNetwork(namespace), "cannot enter the service's network namespace");
    return work();
  } finally {
    native.enterNetwork(own);
    close(own);
  }
}
