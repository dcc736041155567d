/** What /proc says about the TCP sockets of our network, and about who holds them. */
import { readSync } from 'node:fs';
import { ifPresent, listFolder, readLink, withFile } from './files';
import { native } from './native';
import { isAlive, type ProcessStatus } from './processes';

export const TCP_STATE = { established: 1, synReceived: 3, listening: 10 };

export interface TcpSocket {
  /** As `canonicalAddress` gives it. */
  address: string;
  peerAddress: string;
  peerPort: number;
  state: number;
  /** 0 while no process holds it: before it is accepted, and after it is closed. */
  inode: number;
}

const ROW = /^ *\d+: (\w+):(\w{4}) (\w+):(\w{4}) (\w\w)(?: +\S+){5} +(\d+)/;
const LISTENING_ROW = /^ *(sl|\d+: \S+ \S+ 0A) /;
const PAGE_BYTES = 4096;

/** One spelling for each address. An IPv4 address is the same as its IPv6 form. */
export function canonicalAddress(address: string): string {
  return new URL(`http://[${address.includes(':') ? address.replace(/%.*/, '') : `::ffff:${address}`}]`).hostname;
}

/** The kernel prints an address as words in the machine's byte order. */
function decodeAddress(hex: string): string {
  const bytes = Buffer.from(Uint32Array.from(hex.match(/.{8}/g) ?? [], (word) => parseInt(word, 16)).buffer);
  return canonicalAddress(bytes.length === 4 ? bytes.join('.') : bytes.toString('hex').replace(/.{4}(?=.)/g, '$&:'));
}

/** The listeners come first, and a busy machine has a great many connections behind them. */
function readTable(fd: number, listenersOnly: boolean): string[] {
  const buffer = Buffer.allocUnsafe(PAGE_BYTES);
  const lines: string[] = [];
  let partial = '';
  for (let length = readSync(fd, buffer); length > 0; length = readSync(fd, buffer)) {
    lines.push(...(partial + buffer.toString('latin1', 0, length)).split('\n'));
    partial = lines.pop() ?? '';
    if (listenersOnly && !LISTENING_ROW.test(lines.at(-1) ?? '')) break;
  }
  return lines;
}

/** The listeners on a port, or the connections that have come to it. */
export function tcpSocketsOn(port: number, kind: 'listeners' | 'connections'): TcpSocket[] {
  const hexPort = port.toString(16).toUpperCase().padStart(4, '0');
  const listenersOnly = kind === 'listeners';
  const read = (path: string): string[] => withFile(path, 'r', (fd) => readTable(fd, listenersOnly));
  const lines = ['/proc/net/tcp', '/proc/net/tcp6'].flatMap((path) => ifPresent(path, read) ?? []);
  return lines
    .filter((line) => line.includes(`:${hexPort} `))
    .flatMap((line) => {
      const [, address = '', own, peerAddress = '', peer = '', state = '', inode] = ROW.exec(line) ?? [];
      if (own !== hexPort || (parseInt(state, 16) === TCP_STATE.listening) !== listenersOnly) return [];
      return {
        // Most callers look only at a connection's ports, and there may be thousands.
        get address() {
          return decodeAddress(address);
        },
        get peerAddress() {
          return decodeAddress(peerAddress);
        },
        peerPort: parseInt(peer, 16),
        state: parseInt(state, 16),
        inode: Number(inode),
      };
    });
}

/** The inodes of a process's sockets. Empty if it `hidesDescriptors`. */
export function socketsHeldBy(pid: number): number[] {
  const links = listFolder(`/proc/${pid}/fd`).map((fd) => readLink(`/proc/${pid}/fd/${fd}`) ?? '');
  return links.flatMap((link) => (link.startsWith('socket:[') ? parseInt(link.slice('socket:['.length)) : []));
}

/** They are closed to whoever may not trace it, as root in a container may not trace another user's process. */
export function hidesDescriptors(id: Pick<ProcessStatus, 'pid' | 'startTime'>): boolean {
  return native.linkTarget(native.AT_FDCWD, `/proc/${id.pid}/cwd`) === -native.EACCES && isAlive(id);
}
