import { LIMIT_NAMES, type LimitName, type ResourceLimit } from '../model/launch';
import { bestEffort, listFolder, readOptional } from './files';
import { native } from './native';

const UNLIMITED = 2 ** 53;

export function resourceNumber(name: LimitName): number {
  return native[`RLIMIT_${name.toUpperCase() as Uppercase<LimitName>}`];
}

/** Pid 0 is this process. */
export function limitOf(pid: number, name: LimitName): ResourceLimit | undefined {
  const amounts = native.limit(pid, resourceNumber(name));
  if (typeof amounts === 'number') return undefined;
  const textOf = (amount: number): string => (amount >= UNLIMITED ? 'unlimited' : String(amount));
  return { name, soft: textOf(amounts[0]), hard: textOf(amounts[1]) };
}

/** Caches the last limits that were read. The next service's are nearly always the same, and one read confirms it. */
let known: { table?: string; limits: ResourceLimit[] } = { limits: [] };

/** From /proc, which shows them to anyone: prlimit refuses a process of another user or group. */
export function limitsOf(pid: number): ResourceLimit[] {
  const table = readOptional(`/proc/${pid || 'self'}/limits`);
  if (!table) return LIMIT_NAMES.flatMap((name) => limitOf(pid, name) ?? []);
  if (table === known.table) return known.limits;
  // The rows are in the order of the limits' numbers.
  const rows = [...table.matchAll(/ (\d+|unlimited) +(\d+|unlimited) /g)];
  const limits = LIMIT_NAMES.flatMap((name) => {
    const [, soft, hard] = rows[resourceNumber(name)] ?? [];
    return soft && hard ? [{ name, soft, hard }] : [];
  });
  known = { table, limits };
  return limits;
}

/** In every supervision's file. As JSON objects they would be half of it, and of the time to write and read it. */
export function encodeLimits(limits: ResourceLimit[]): string {
  return limits.map(({ name, soft, hard }) => `${name}:${soft}:${hard}`).join(' ');
}

/** Nearly all services have the same, and share one list. */
let decoded: { text: string; limits: ResourceLimit[] } = { text: '', limits: [] };

export function decodeLimits(text = ''): ResourceLimit[] {
  if (text === decoded.text) return decoded.limits;
  const words = [...text.matchAll(/(\w+):(\w+):(\w+)/g)];
  decoded = { text, limits: words.map(([, name, soft, hard]) => ({ name, soft, hard }) as ResourceLimit) };
  return decoded.limits;
}

export function openFilesAllowed(): number {
  const amounts = native.limit(0, native.RLIMIT_NOFILE);
  return typeof amounts === 'number' || amounts[0] >= UNLIMITED ? Infinity : amounts[0];
}

/** Left free for reading /proc and the like. A process that had none could no longer stop anything. */
const RESERVED_DESCRIPTORS = 8;

/** Whether a descriptor that was just opened may stay open, with `more` after it. The kernel gives the lowest free. */
export function mayKeepDescriptor(fd: number, more = 0): boolean {
  return fd >= 0 && fd + more < openFilesAllowed() - RESERVED_DESCRIPTORS;
}

/** 0 when they cannot even be counted. */
export function freeDescriptors(): number {
  return bestEffort(() => openFilesAllowed() - listFolder('/proc/self/fd').length) ?? 0;
}

export function hasRoomForDescriptors(count: number): boolean {
  const fd = native.openAt(-1, '/', native.O_PATH, 0);
  native.close(fd);
  return mayKeepDescriptor(fd, count - 1);
}

/**
 * Node raises its own soft limit on descriptors, which programs that use select() cannot bear. This is the caller's:
 * as our executable noted it, or else as our parent has it.
 */
export function callersOpenFiles(): ResourceLimit[] {
  const own = limitOf(0, 'nofile');
  const soft = Number(process.env.UNITRC_OPEN_FILES ?? limitOf(process.ppid, 'nofile')?.soft);
  return own && soft < Number(own.soft) ? [{ ...own, soft: String(soft) }] : [];
}
