/**
 * Finds out who is behind a port, since a check counts only if the run that is being checked has answered it.
 *
 * A run that holds the only listener gets every connection. A listener that we opened for it is shared with its copies
 * and with the run that it replaces, and the kernel gives each connection to any of them. So connections are opened, and
 * nothing is sent, until the other end of one shows among the run's own descriptors. The check is made on that one.
 */
import type { Socket } from 'node:net';
import type { Environment, ProcessId } from '../model/launch';
import { LIMITS } from '../model/limits';
import { belongsTo } from '../process/membership';
import { cgroupServiceOf } from '../system/cgroups';
import { sleep, type Clock } from '../system/clock';
import { parseEnvironment } from '../system/environment';
import { isPartOfUnitrc, serviceByNumber } from '../system/marks';
import { allProcesses, descendantsOf, environmentOf, liveProcess, type ProcessStatus } from '../system/processes';
import {
  TCP_STATE,
  canonicalAddress,
  hidesDescriptors,
  socketsHeldBy,
  tcpSocketsOn,
  type TcpSocket,
} from '../system/tcp-sockets';

/** The run that a check is about, as plain JSON. */
export interface CheckedRun {
  service: string;
  copyOf?: string;
  selector: Environment;
  /** The TCP ports of its `listen` sockets. */
  listenPorts: number[];
  /** Unset before its launch. */
  main?: ProcessId;
}

/** `others` are its copies, its earlier run, or the same service of another root. A `forwarder` is a container's proxy. */
export type Answer = { by: 'run' | 'forwarder' | 'unknown'; socket: Socket } | { by: 'others' };

/** Once another process has taken one of our connections, the run has this long to take another. It keeps that one waiting. */
const CHANCE_MS = 20;
const FIRST_PAUSE_MS = 5;
const LONGEST_PAUSE_MS = 250;
const LARGEST_BURST = 32;
const FORWARDER = /^(docker-proxy|rootless|slirp4netns|pasta|gvproxy)/;

/** The inodes of the listeners to which the kernel could have given this connection. */
function listenersBehind({ localAddress, remoteAddress = '', remotePort = 0 }: Socket): number[] {
  if (localAddress !== remoteAddress && !/^(::ffff:)?127\./.test(remoteAddress)) return [];
  const listeners = tcpSocketsOn(remotePort, 'listeners');
  const bindings = [remoteAddress, ...(remoteAddress.includes('.') ? ['0.0.0.0'] : []), '::'].map(canonicalAddress);
  const closest = bindings.find((binding) => listeners.some(({ address }) => address === binding));
  return listeners.flatMap(({ address, inode }) => (address === closest ? inode : []));
}

/** The oldest first. Ours only keep a socket open for a service, so they come last. */
function holdersOf(inodes: number[]): ProcessStatus[] {
  const holders = allProcesses().filter(({ pid }) => socketsHeldBy(pid).some((inode) => inodes.includes(inode)));
  const rank = ({ pid }: ProcessStatus): number => (isPartOfUnitrc(pid) ? 1 : 0);
  return holders.sort((a, b) => rank(a) - rank(b) || a.startTime - b.startTime);
}

/** Its session, with all below that. The cgroup and the mark will not do: the run that it replaces has the same. */
function processesOf({ main }: CheckedRun): ProcessStatus[] {
  const all = allProcesses();
  const session = all.find(({ pid }) => pid === main?.pid)?.session;
  const members = all.filter((each) => each.session === session);
  const tops = members.filter(({ parent }) => !members.some(({ pid }) => pid === parent));
  return [...new Set([...members, ...tops.flatMap(({ pid }) => descendantsOf(pid, all))])];
}

/** The name of the service or copy that a process belongs to, if it is the run's own or one of its copies. */
function kinOf({ service, copyOf, selector }: CheckedRun, pid: number): string | undefined {
  const copies = copyOf === undefined ? [] : Array.from({ length: LIMITS.copies }, (_, at) => `${copyOf}.${at + 1}`);
  const names = [service, ...copies];
  const signs = [
    parseEnvironment(environmentOf(pid)).RC_SVCNAME,
    cgroupServiceOf(pid),
    serviceByNumber(names, selector)(pid),
  ];
  return signs.find((name) => name !== undefined && names.includes(name) && belongsTo(name, selector, pid));
}

/** Before the launch: who, other than the service itself, has accepted this connection. */
export function strangerBehind(socket: Socket, run: CheckedRun): string | undefined {
  const listeners = listenersBehind(socket);
  if (listeners.length === 0) return undefined;
  const holders = holdersOf(listeners);
  if (holders.some(({ pid }) => kinOf(run, pid))) return undefined;
  const [first] = holders;
  if (first) return `process ${first.pid} (${first.name})`;
  const hasHiddenKin = allProcesses().some((each) => hidesDescriptors(each) && kinOf(run, each.pid));
  return hasHiddenKin ? undefined : 'a process of another user';
}

export interface Caller {
  clock: Clock;
  /** Opens another connection to the same place. The caller closes them all in the end. */
  connect(): Promise<Socket>;
  /** What a server ignores at the start of a connection, if the protocol has such a thing. */
  padding?: string;
  /** When to stop trying for the run, on the monotonic clock. */
  deadline: number;
  signal: AbortSignal;
}

/** Waits until a connection is accepted. `unseen` if it was closed before we could look, or may never be accepted. */
async function acceptor(sockets: Socket[], run: CheckedRun, caller: Caller): Promise<Socket | 'others' | 'unseen'> {
  const { clock, padding, signal } = caller;
  const port = sockets[0]?.remotePort ?? 0;
  const byPort = new Map(sockets.map((socket) => [socket.localPort, socket]));
  const ownAddress = canonicalAddress(sockets[0]?.localAddress ?? '::');
  const isOurs = (end: TcpSocket): boolean => byPort.has(end.peerPort) && end.peerAddress === ownAddress;
  let processes: ProcessStatus[] | undefined;
  let chanceEnds = Infinity;
  for (let pause = FIRST_PAUSE_MS; ; pause = Math.min(2 * pause, CHANCE_MS)) {
    // Each look reads the machine's whole table of connections, so the servers get a moment first.
    await sleep(clock, pause);
    signal.throwIfAborted();
    const ends = tcpSocketsOn(port, 'connections').filter(isOurs);
    const accepted = ends.filter(({ inode }) => inode !== 0);
    if (accepted.length > 0) processes ??= processesOf(run);
    const held = new Set(processes?.flatMap(({ pid }) => socketsHeldBy(pid)));
    const own = byPort.get(accepted.find(({ inode }) => held.has(inode))?.peerPort);
    if (own) return own;
    // With TCP_DEFER_ACCEPT, a connection is not offered to anyone until it has data.
    const deferred = padding === undefined ? [] : ends.filter(({ state }) => state === TCP_STATE.synReceived);
    for (const { peerPort } of deferred)
      if (byPort.get(peerPort)?.bytesWritten === 0) byPort.get(peerPort)?.write(padding ?? '');
    const queued = ends.filter(({ inode, state }) => inode === 0 && state === TCP_STATE.established);
    const waiting = queued.length + deferred.length;
    if (waiting === 0 || clock.now() >= chanceEnds) return accepted.length > 0 ? 'others' : 'unseen';
    if (waiting < sockets.length) chanceEnds = Math.min(chanceEnds, clock.now() + CHANCE_MS);
  }
}

/** The kernel tends to wake the same process each time, so many connections are opened at once. */
async function reach(run: CheckedRun, caller: Caller): Promise<Answer> {
  const { clock } = caller;
  for (let round = 1; clock.now() < caller.deadline; round++) {
    const size = Math.min(2 ** (round + 1), LARGEST_BURST);
    const sockets = await Promise.all(Array.from({ length: size }, () => caller.connect()));
    const taken = await acceptor(sockets, run, caller);
    for (const socket of sockets) if (socket !== taken) socket.destroy();
    if (typeof taken !== 'string') return { by: 'run', socket: taken };
    await sleep(clock, Math.min(5 * 2 ** round, LONGEST_PAUSE_MS));
  }
  return { by: 'others' };
}

/** A connection that the run has accepted, if one can be had. */
export async function answerOf(run: CheckedRun, caller: Caller): Promise<Answer> {
  const socket = await caller.connect();
  const listeners = listenersBehind(socket);
  // Another machine, or a rule of the firewall.
  if (listeners.length === 0) return { by: 'unknown', socket };
  const isHandedDown = run.listenPorts.includes(socket.remotePort ?? 0);
  const holdsAll = (processes: ProcessId[]): boolean => {
    const held = new Set(processes.flatMap(({ pid }) => socketsHeldBy(pid)));
    return !isHandedDown && listeners.every((inode) => held.has(inode));
  };
  const main = run.main && liveProcess(run.main.pid);
  // Most daemons hold it themselves, which spares a pass over /proc.
  if (main && !isHandedDown && holdsAll([main])) return { by: 'run', socket };
  const processes = processesOf(run);
  if (holdsAll(processes)) return { by: 'run', socket };
  if (processes.some(hidesDescriptors)) return { by: 'unknown', socket };

  const outsiders = (): ProcessStatus[] => {
    const holders = holdersOf(listeners);
    const own = processesOf(run);
    return holders.filter(({ pid }) => !own.some((each) => each.pid === pid) && !isPartOfUnitrc(pid));
  };
  const isRival = ({ pid }: ProcessStatus): boolean => {
    const kin = kinOf(run, pid);
    if (kin === undefined) return belongsTo(run.service, undefined, pid);
    // With no socket of ours there is no earlier run beside it, so this is a process that it has detached.
    return kin !== run.service || run.listenPorts.length > 0;
  };
  const others = isHandedDown ? undefined : outsiders();
  // An ordinary user finds no holder behind docker-proxy, which is root's.
  if (others && !others.some(isRival))
    return { by: others.every(({ name }) => FORWARDER.test(name)) ? 'forwarder' : 'unknown', socket };

  const taken = await acceptor([socket], run, caller);
  if (taken === socket) return { by: 'run', socket };
  if (taken === 'unseen' && outsiders().length === 0) return { by: 'run', socket };
  socket.destroy();
  return reach(run, caller);
}
