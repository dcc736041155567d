/** What /proc says about processes. A zombie is dead. */
import type { ProcessId } from '../model/launch';
import { decodeFields } from './bytes';
import { block } from './clock';
import { exists, listFolder, readLink, readOptional, readProcBytes } from './files';
import { LOADER_OPTIONS } from './home';
import { native } from './native';
import { READABLE } from './poller';

/** USER_HZ, which the kernel fixes at 100 on every architecture that Node runs on. */
export const TICKS_PER_SECOND = 100;
const SIGCHLD_BIT = 1 << 16;
const KERNEL_THREAD = 0x200000;
const FORKED_WITHOUT_EXEC = 0x40;

export interface ProcessStatus extends ProcessId {
  /** At most 15 bytes. */
  name: string;
  parent: number;
  group: number;
  session: number;
  hasTerminal?: boolean;
  nice: number;
  cpuTicks: number;
  /** Running, or in a wait as short as a disk's. */
  isBusy: boolean;
  isZombie: boolean;
  isKernelThread: boolean;
  /** It is this user's, but /proc does not show it. Nothing but its pid is known. */
  isHidden?: boolean;
}

/** The fields of /proc/PID/stat from the state on, which is the third. */
function statFieldsOf(pid: number): string[] {
  const line = readOptional(`/proc/${pid}/stat`) ?? '';
  return line.slice(line.lastIndexOf(')') + 2).split(' ');
}

const isBusyState = (state?: string): boolean => state === 'R' || state === 'D';

/** Zombies too. */
export function inspect(pid: number): ProcessStatus | undefined {
  const line = readOptional(`/proc/${pid}/stat`);
  if (!line) return undefined;
  const nameEnd = line.lastIndexOf(')');
  const fields = line.slice(nameEnd + 2).split(' ', 20);
  return {
    pid,
    startTime: Number(fields[19]),
    name: line.slice(line.indexOf('(') + 1, nameEnd),
    parent: Number(fields[1]),
    group: Number(fields[2]),
    session: Number(fields[3]),
    hasTerminal: Number(fields[4]) !== 0,
    nice: Number(fields[16]),
    cpuTicks: Number(fields[11]) + Number(fields[12]),
    isBusy: isBusyState(fields[0]),
    // A process whose first thread has ended shows as a zombie while its other threads run on.
    isZombie: (fields[0] === 'Z' || fields[0] === 'X') && Number(fields[17]) <= 1,
    isKernelThread: (Number(fields[6]) & KERNEL_THREAD) !== 0,
  };
}

/** Whether a process that /proc does not show has this pid. With hidepid, those are other users' and undumpable ones. */
export function isHiddenFromUs(pid: number): boolean {
  if (pid <= 0 || native.signalPid(pid, 0) === -native.ESRCH || inspect(pid)) return false;
  const pidfd = native.pidfdOf(pid);
  if (pidfd < 0) return pidfd !== -native.ESRCH;
  const hasExited = native.ready(pidfd, READABLE, 0) > 0;
  native.close(pidfd);
  return !hasExited;
}

const UNKNOWN = { startTime: 0, name: '', parent: 0, group: 0, session: 0, nice: 0, cpuTicks: 0 };

export function liveProcess(pid: number): ProcessStatus | undefined {
  const status = inspect(pid);
  if (status) return status.isZombie ? undefined : status;
  const isOursButHidden = pid > 0 && native.signalPid(pid, 0) === 0 && isHiddenFromUs(pid);
  if (!isOursButHidden) return undefined;
  return { ...UNKNOWN, pid, isBusy: false, isZombie: false, isKernelThread: false, isHidden: true };
}

/** A hidden process has no start time to compare. */
export function isSameProcess(
  id: ProcessId,
  { pid, startTime, isHidden }: ProcessId & { isHidden?: boolean },
): boolean {
  return id.pid === pid && (Boolean(isHidden) || id.startTime === startTime);
}

export function isAlive(id: ProcessId): boolean {
  const status = liveProcess(id.pid);
  return status !== undefined && isSameProcess(id, status);
}

/** Whether each of its threads is stopped or has ended. */
export function isFrozen(pid: number): boolean {
  return listFolder(`/proc/${pid}/task`).every((thread) => /^[TtZX]?$/.test(statFieldsOf(Number(thread))[0] ?? ''));
}

export function isPidReused({ pid, startTime }: ProcessId): boolean {
  return (inspect(pid)?.startTime ?? startTime) !== startTime;
}

/** Undefined once it has been reaped. The pid must be known to be that process's, or the start time given. */
export function waitStatusOfZombie({ pid, startTime }: { pid: number; startTime?: number }): number | undefined {
  const fields = statFieldsOf(pid);
  if (fields[0] !== 'Z' || Number(fields[19]) !== (startTime ?? Number(fields[19]))) return undefined;
  // The kernel shows 0 to a user who may not know.
  const status = Number(fields[49]);
  return status > 0 || uidsOf(pid).effective === process.geteuid?.() ? status : undefined;
}

export function idOf({ pid, startTime }: ProcessId): ProcessId {
  return { pid, startTime };
}

export function identify(pid: number): ProcessId {
  return { pid, startTime: inspect(pid)?.startTime ?? 0 };
}

const CHILD_PATIENCE_MS = 500;
const CHILD_PAUSE_MS = 10;
const SIGKILL = 9;

/** For a child that was just launched. One that cannot be identified could never be stopped, so it is killed. */
export function identifyChild(pid: number): ProcessId {
  for (let waitedMs = 0; ; waitedMs += CHILD_PAUSE_MS) {
    try {
      return identify(pid);
    } catch (error) {
      if (waitedMs < CHILD_PATIENCE_MS) block(CHILD_PAUSE_MS);
      else {
        for (const target of [-pid, pid]) native.signalPid(target, SIGKILL);
        native.reap(pid);
        throw error;
      }
    }
  }
}

const allPids = (): number[] => listFolder('/proc').flatMap((name) => (/^\d+$/.test(name) ? Number(name) : []));

export function allProcesses(): ProcessStatus[] {
  return allPids().flatMap((pid) => liveProcess(pid) ?? []);
}

/** A machine that forks without pause always has more to show. */
const MOST_LISTINGS = 50;

/**
 * For a search that must not lose a process which forks and exits meanwhile, as a daemon does. Its child is not in the
 * first listing, so `list` is asked again until it shows nothing new.
 */
export function searchProcesses(matches: (status: ProcessStatus) => boolean, list = allPids): ProcessStatus[] {
  const seen = new Set<number>();
  const found: ProcessStatus[] = [];
  for (let listings = 0; listings < MOST_LISTINGS; listings++) {
    const fresh = list().filter((pid) => !seen.has(pid));
    if (fresh.length === 0) break;
    for (const pid of fresh) {
      seen.add(pid);
      const status = liveProcess(pid);
      if (status && matches(status)) found.push(status);
    }
  }
  return found;
}

/** A fraction of the cost of `allProcesses`. */
export function membersOfGroup(group: number): ProcessStatus[] {
  // One that has gone since the listing may have been a member, and have left a child.
  const mayBeMember = (pid: number): boolean => [group, -native.ESRCH].includes(native.groupOf(pid));
  return searchProcesses(
    (status) => status.group === group,
    () => allPids().filter(mayBeMember),
  );
}

/** The parent first. */
export function ancestorsOf(pid: number): ProcessStatus[] {
  const ancestors: ProcessStatus[] = [];
  const parentOf = (child?: ProcessStatus) => (child?.parent ? inspect(child.parent) : undefined);
  for (let status = parentOf(inspect(pid)); status; status = parentOf(status)) ancestors.push(status);
  return ancestors;
}

/** For a process with one thread. Not every kernel keeps the list. */
export function childrenOf(pid: number): ProcessStatus[] {
  const read = (): string | undefined => readOptional(`/proc/${pid}/task/${pid}/children`);
  for (let list = read(), tries = 1; list !== undefined; tries++) {
    const listed = list.match(/\d+/g) ?? [];
    const children = listed.flatMap((each) => liveProcess(Number(each)) ?? []);
    if (children.length === listed.length) return children;
    // A child that has exited meanwhile may have handed us children of its own.
    const earlier = list;
    list = read();
    if (list === earlier || tries === 5) return children;
  }
  return allProcesses().filter(({ parent }) => parent === pid);
}

/** False only for a live process that has no child and has waited for none. One that ignores SIGCHLD need not wait. */
export function mayHaveForked({ pid, startTime }: ProcessId): boolean {
  if (readOptional(`/proc/${pid}/task/${pid}/children`) !== '') return true;
  const fields = statFieldsOf(pid);
  const isLive = Number(fields[19]) === startTime && fields[0] !== 'Z';
  return !isLive || fields[8] !== '0' || (Number(fields[30]) & SIGCHLD_BIT) !== 0;
}

/** Whether it has executed no program since its fork, as a daemon's worker has not. */
export function isMereFork(pid: number): boolean {
  return (Number(statFieldsOf(pid)[6]) & FORKED_WITHOUT_EXEC) !== 0;
}

export function descendantsOf(pid: number, all = allProcesses()): ProcessStatus[] {
  const found = all.filter((status) => status.parent === pid);
  for (const { pid: parent } of found) found.push(...all.filter((status) => status.parent === parent));
  return found;
}

/** It has its new memory, which has a size, but the kernel has not yet put the program's code in it. */
export function isInExec(pid: number, fields = statFieldsOf(pid)): boolean {
  return isBusyState(fields[0]) && Number(fields[20]) > 0 && fields[23] === '0';
}

/** Where in `statFieldsOf` the address of each list's start is. That of its end follows. */
const ADDRESS_FIELD = { cmdline: 45, environ: 47 };
/** An exec takes a millisecond, unless the process is starved or its file system hangs. */
const EXEC_PATIENCE_MS = 1000;
/** For a list that is there and still reads as empty, since we may not read it. */
const MOST_REREADS = 20;

/** Both lists read as empty during an exec, and also when one has come between the open and the read. */
function readAcrossExec(pid: number, list: keyof typeof ADDRESS_FIELD): Buffer {
  for (let waitedMs = 0, rereads = 0; waitedMs < EXEC_PATIENCE_MS && rereads < MOST_REREADS;) {
    const bytes = readProcBytes(`/proc/${pid}/${list}`);
    if (bytes.length > 0) return bytes;
    const fields = statFieldsOf(pid);
    if (isInExec(pid, fields)) {
      block(1);
      waitedMs++;
    } else if (fields[ADDRESS_FIELD[list]] === fields[ADDRESS_FIELD[list] + 1]) break;
    else rereads++;
  }
  return Buffer.alloc(0);
}

export function commandLineOf(pid: number): string[] {
  const bytes = readAcrossExec(pid, 'cmdline');
  if (bytes.length === 0) return [];
  return decodeFields(bytes.at(-1) === 0 ? bytes : Buffer.concat([bytes, Buffer.of(0)]));
}

export function environmentOf(pid: number): string[] {
  return decodeFields(readAcrossExec(pid, 'environ'));
}

/** Still the path that it ran from after an upgrade replaced the file. */
export function executableOf(pid: number): string | undefined {
  return readLink(`/proc/${pid}/exe`)?.replace(/ \(deleted\)$/, '');
}

/**
 * One line of /proc/PID/status, but for the first. That holds the name which the process has chosen, with only newlines
 * escaped, so a regular expression's `^` could match after a carriage return in it.
 */
export function statusField(pid: number | 'self', field: string): string | undefined {
  return RegExp(`\\n${field}:\\t?([^\\n]*)`).exec(readOptional(`/proc/${pid}/status`) ?? '')?.[1];
}

export function statusNumbers(pid: number | 'self', field: string): number[] {
  return statusField(pid, field)?.match(/\d+/g)?.map(Number) ?? [];
}

/** Whether a bit is set in one of the masks there. The lowest is bit 0. */
export function hasStatusBit(pid: number | 'self', field: 'SigIgn' | 'SigCgt' | 'CapEff', bit: number): boolean {
  return ((BigInt(`0x${statusField(pid, field) ?? 0}`) >> BigInt(bit)) & 1n) === 1n;
}

export const ignoresSignal = (pid: number, signal: number): boolean => hasStatusBit(pid, 'SigIgn', signal - 1);
export const catchesSignal = (pid: number, signal: number): boolean => hasStatusBit(pid, 'SigCgt', signal - 1);

export function uidsOf(pid: number): { real?: number; effective?: number; saved?: number } {
  const [real, effective, saved] = statusNumbers(pid, 'Uid');
  return { real, effective, saved };
}

/** False for an ordinary user where /proc is mounted with hidepid. */
export function seesEveryProcess(): boolean {
  return exists('/proc/1/stat');
}

/** Not from /proc/uptime, which in an LXC container counts from the container's start. */
export function ticksSinceBoot(): number {
  return Math.floor((native.sinceBoot() * TICKS_PER_SECOND) / 1000);
}

/** Tells processes' ages as of one moment, on a clock that cannot jump. */
export function secondsSince(): (id: ProcessId) => number {
  let now: number | undefined;
  return ({ startTime }) => Math.max(0, (now ??= ticksSinceBoot()) - startTime) / TICKS_PER_SECOND;
}

/** Differs after a reboot, and after a container's restart. The second part is empty where PID 1 is hidden. */
export function bootIdentity(): string {
  return `${readOptional('/proc/sys/kernel/random/boot_id')?.trim() ?? ''} ${inspect(1)?.startTime ?? ''}`;
}

/** The kernel gives its first PID namespace this number at every boot. */
export const MACHINES_PIDS = 'pid:[4026531836]';

export const isInMachinesPids = (): boolean => readLink('/proc/self/ns/pid') === MACHINES_PIDS;

/** /proc shifts every start time by the offset of its reader's time namespace, so ours would not be those on record. */
export function hasShiftedClock(): boolean {
  const [ours, inits] = ['self', 1].map((pid) => readOptional(`/proc/${pid}/timens_offsets`));
  return Boolean(ours && inits && ours !== inits);
}

/** The script of a Node's command line and its operands: what follows Node, its flags, and any loader that runs it. */
export function scriptWordsOf(commandLine: string[]): string[] {
  const nodeAt = commandLine[1] === LOADER_OPTIONS[0] ? 1 + LOADER_OPTIONS.length : 0;
  return commandLine.slice(nodeAt + 1).filter((word) => !word.startsWith('-'));
}
