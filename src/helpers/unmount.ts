/** do_unmount, which OpenRC's localmount, netmount and mount-ro call. */
import { getopt, type OptionTable } from '../formats/getopt';
import { UserError } from '../model/errors';
import { splitWords } from '../model/patterns';
import { bystanders } from '../process/bystanders';
import { ProcessSet } from '../process/process-set';
import { endProcesses, termThenKill } from '../process/stopping';
import { isWithin } from '../sandbox/paths';
import type { Clock } from '../system/clock';
import { listFolder, readLink, readOptional } from '../system/files';
import { ancestorsOf } from '../system/processes';
import { COMMON_OPTIONS, optionsOf } from './common-options';
import { MOUNT_FILTERS, selectMounts } from './mountinfo';
import { readMounted } from './mount-tables';
import type { Helper, HelperCall } from './relay/helper-call';

export const OPTIONS = { ...MOUNT_FILTERS, ...COMMON_OPTIONS } satisfies OptionTable;
const USAGE = '[UMOUNT-OPTION...] -- [options] [MOUNTPOINT...]';
const GRACE_MS = 2000;

/** OpenRC's shell function takes a whole command as its first argument. Its later program takes umount's flags and `--`. */
function splitArguments(args: string[]): { command: string[]; filters: string[] } {
  const [first = '-', ...rest] = args;
  if (!first.startsWith('-')) return { command: splitWords(first), filters: rest };
  const dashes = args.indexOf('--');
  return { command: ['umount', ...args.slice(0, Math.max(dashes, 0))], filters: args.slice(dashes + 1) };
}

/** By their names in /proc: a stat would hang on a network mount whose server is gone. */
function pathsHeldBy(pid: number): string[] {
  const links = ['cwd', 'root', 'exe', ...listFolder(`/proc/${pid}/fd`).map((fd) => `fd/${fd}`)];
  const mapped = readOptional(`/proc/${pid}/maps`)?.match(/(?<= )\/.*/g) ?? [];
  return [...links.flatMap((link) => readLink(`/proc/${pid}/${link}`) ?? []), ...mapped];
}

/** Ends the processes that keep a mount busy. False when that cannot free it, because the caller is one of them. */
async function endUsersOf(point: string, call: HelperCall, clock: Clock): Promise<boolean> {
  const nested = readMounted(call.pid).filter((other) => other.point !== point && isWithin(other.point, point));
  const namespace = readLink(`/proc/${call.pid}/ns/mnt`);
  const usesIt = (pid: number): boolean =>
    readLink(`/proc/${pid}/ns/mnt`) === namespace &&
    pathsHeldBy(pid).some((path) => isWithin(path, point) && !nested.some((other) => isWithin(path, other.point)));
  if ([process.pid, call.pid, ...ancestorsOf(call.pid).map(({ pid }) => pid)].some(usesIt)) return false;
  const users = ProcessSet.ofSearch(() => bystanders().filter(({ pid }) => usesIt(pid)));
  await endProcesses(clock, users, termThenKill(GRACE_MS));
  return true;
}

export const doUnmount: Helper = async (call, { workspace }) => {
  const { command, filters } = splitArguments(call.args);
  // Scripts pass an empty word in place of an option that they do not need.
  const options = optionsOf(call, OPTIONS, USAGE, getopt(filters.filter(Boolean), OPTIONS));
  if (command.length === 0 || call.args.length === 0) throw new UserError(`usage: do_unmount ${USAGE}`);

  const countAt = (point: string): number => readMounted(call.pid).filter((mount) => mount.point === point).length;
  const attempt = async (point: string, isLast: boolean): Promise<boolean> => {
    const before = countAt(point);
    const channels = isLast ? undefined : ({ 2: { kind: 'null' } } as const);
    return (await call.run([...command, point], { channels })) === 0 || countAt(point) < before;
  };

  let status = 0;
  for (const { point } of selectMounts(call, workspace, options)) {
    // Unmounting one of several shared mounts takes the others along.
    if (countAt(point) === 0) continue;
    call.terminal.info(
      command.join(' ') === 'umount' ? `Unmounting ${point}` : `Unmounting ${point}, or making it read-only`,
    );
    if (await attempt(point, false)) continue;
    const isOurs = !(await endUsersOf(point, call, workspace.clock));
    if (!isOurs && (await attempt(point, true))) continue;
    call.terminal.error(`${point} stays mounted${isOurs ? ': this script, or what runs it, uses it' : ''}`);
    status = 1;
  }
  return status;
};
