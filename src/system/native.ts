import { UserError, messageOf } from '../model/errors';
import type { LimitName } from '../model/launch';
import { loadAddon, ownAddonPath } from './addon-files';

/** A negative number is minus errno. */
type Or<T> = T | number;
type Flag = 0 | 1;
type Passwd = [name: string, uid: number, gid: number, home: string, shell: string];
type Constant =
  | 'AT_FDCWD'
  | 'O_PATH'
  | 'SOCK_STREAM'
  | 'SOCK_DGRAM'
  | 'SOCK_SEQPACKET'
  | 'AF_UNIX'
  | 'AF_INET'
  | 'AF_INET6'
  | 'SOL_SOCKET'
  | 'SO_REUSEADDR'
  | 'EAGAIN'
  | 'EINTR'
  | 'ESRCH'
  | 'ENOENT'
  | 'EEXIST'
  | 'EACCES'
  | 'EINVAL'
  | `RLIMIT_${Uppercase<LimitName>}`;

/** The functions of src/native/addon-*.c. */
interface Addon extends Record<Constant, number> {
  openExecutor(path: string): number;
  spawn(steps: Buffer, cgroup: number, passed: Buffer): Or<[pid: number, report: number]>;
  spawnAside(steps: Buffer, cgroup: number, passed: Buffer): Or<Promise<ReturnType<Addon['spawn']>>>;
  become(steps: Buffer): number;
  reap(pid: number): number;
  groupOf(pid: number): number;
  pidfdOf(pid: number): number;
  exitOfPidfd(fd: number): number;
  signalPidfd(fd: number, signal: number): number;
  signalPid(pid: number, signal: number): number;
  limit(pid: number, resource: number): Or<[soft: number, hard: number]>;
  openPoller(callback: (ready: number[]) => void): number;
  control(operation: number, fd: number, events: number): number;
  keepAlive(on: Flag): void;
  read(fd: number, into: Buffer): number;
  seekFromEnd(fd: number, offset: number): number;
  write(fd: number, bytes: Buffer): number;
  ready(fd: number, events: number, milliseconds: number): number;
  close(fd: number): number;
  setFlags(fd: number, flags: number): number;
  lock(fd: number, wait: Flag): number;
  lockShared(fd: number, wait: Flag): number;
  deferStops(): number;
  allowStops(): number;
  makeFifo(path: string, mode: number): number;
  memoryFile(): number;
  socketPair(): Or<[ours: number, theirs: number]>;
  makePipe(): Or<[reader: number, writer: number]>;
  openTerminal(): Or<[master: number, slave: number]>;
  resizeTerminal(fd: number, rows: number, columns: number): number;
  passOutputAsItIs(terminal: number): number;
  makeTerminal(like: number): Or<[reader: number, writer: number]>;
  columns(fd: number): number;
  unsent(fd: number): number;
  serve(path: string, type: number): number;
  connect(path: string, type: number): number;
  accept(fd: number): Or<[fd: number, pid: number, uid: number]>;
  peekPipe(fd: number, into: Buffer): number;
  peekDatagram(fd: number, into: Buffer): Or<[length: number, pid: number, uid: number]>;
  socket(family: number, type: number): number;
  setOption(fd: number, level: number, name: number, value: number): number;
  bind(fd: number, family: number, hostOrPath: string, port: number): number;
  listen(fd: number, backlog: number): number;
  enterNetwork(namespace: number): number;
  receiveDescriptor(fd: number, into: Buffer): Or<[length: number, descriptor: number]>;
  alarm(wall: number, watchesDate: 0 | 1): number;
  sendDescriptors(fd: number, text: string, descriptors: Buffer): number;
  privateAttributes(): string;
  newSession(): number;
  lookUp(host: string, answerTo: number): number;
  userByName(name: string): Or<Passwd>;
  userById(uid: number): Or<Passwd>;
  groupByName(name: string): Or<[gid: number]>;
  groupById(gid: number): Or<[gid: number]>;
  removeIpc(kind: number, id: number): number;
  groupsOf(user: string, gid: number): Or<number[]>;
  stamp(path: string): Or<string>;
  stampsIn(folder: string): Or<string>;
  readFile(path: string, into: Buffer): number;
  openAt(folder: number, name: string, flags: number, mode: number): number;
  linkTarget(fd: number, path?: string): Or<string>;
  writeFile(path: string, bytes: Buffer, flags: number, mode: number): number;
  mkdir(path: string, mode: number): number;
  rmdir(path: string): number;
  rename(from: string, to: string): number;
  symlink(target: string, path: string): number;
  unlink(path: string): number;
  describeError(errno: number): string;
  mount(source: string, target: string, type: string, flags: number, options: string): number;
  sinceBoot(): number;
  readKernelLog(into: Buffer): number;
  clearCapabilities(): number;
  makeDumpable(): number;
  setTime(milliseconds: number): number;
  addEntropy(fd: number, poolInfo: Buffer): number;
  loadBpf(programType: number, instructions: Buffer): number;
  /** A `program` of -1 detaches the one that is there. */
  attachBpf(cgroup: string, attachType: number, program: number): number;
  trimHeap(): number;
  reboot(command: number, syncs: number): number;
}

export const native = loadAddon(ownAddonPath()) as Addon;

/** Such as `ENOENT`. */
export function errorName(errno: number): string {
  // Every command meets these two, and should not load node:util for them.
  if (Math.abs(errno) === native.ENOENT) return 'ENOENT';
  if (Math.abs(errno) === native.EINVAL) return 'EINVAL';
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- loaded only when something has failed
  const { getSystemErrorName } = require('node:util') as typeof import('node:util');
  return getSystemErrorName(-Math.abs(errno));
}

export function systemError(errno: number, doing: string): UserError {
  const error = new UserError(`${doing}: ${native.describeError(Math.abs(errno))}`);
  return Object.assign(error, { code: errorName(errno) });
}

export function checked(result: number, doing: string): number {
  if (result < 0) throw systemError(result, doing);
  return result;
}

export function checkedList<T extends unknown[]>(result: Or<T>, doing: string): T {
  if (typeof result === 'number') throw systemError(result, doing);
  return result;
}

/** The cause of a failure in the C library's words, without Node's call name and path. */
export function causeOf(error: unknown): string {
  const failedCall = error instanceof Error && 'errno' in error && typeof error.errno === 'number';
  return failedCall ? native.describeError(Math.abs(error.errno as number)) : messageOf(error);
}
