/**
 * Locks that all of a root's processes share, and that a suspended one must therefore not keep.
 *
 * A holder puts Ctrl-Z off until it lets go. SIGSTOP cannot be put off, so a waiter that finds the holder stopped sends
 * it SIGCONT and SIGTSTP: the holder then finishes what it does under the lock, and is suspended again.
 */
import { block, systemClock } from './clock';
import { bestEffort, listFolder, readOptional, statOf, withFile } from './files';
import { native, systemError } from './native';
import { SIGNAL, signalProcess } from './process-handle';
import { identify, statusField } from './processes';

const SHORTEST_PAUSE_MS = 0.2;
const LONGEST_PAUSE_MS = 20;
/** How long a lock is busy between two looks for a stopped holder. */
const LOOK_MS = 100;

export const BUSY = Symbol('busy');

/** Once locks are broken: how long a holder may keep one, and how long one that cannot be killed is waited for. */
const BREAK_AFTER_MS = 5000;
const GIVE_UP_AFTER_MS = 10_000;

let isDeferring = false;
let isBreaking = false;

/** For the rest of a process that takes the machine down, which nothing may hold up. */
export function breakLocks(): void {
  isBreaking = true;
}

export function breaksLocks(): boolean {
  return isBreaking;
}

/** The terminal's stop signals stay pending until `work` returns. */
export function unsuspended<T>(work: () => T): T {
  if (isDeferring) return work();
  isDeferring = true;
  native.deferStops();
  try {
    return work();
  } finally {
    isDeferring = false;
    native.allowStops();
  }
}

function fileIdOf(path: string): string | undefined {
  const status = statOf(path);
  return status && `${status.dev}:${status.ino}`;
}

/** /proc/locks only names the candidates: on an overlay or on btrfs, its device numbers are not those of stat(). */
function urgeHolders(paths: string[], kills: boolean): void {
  const files = paths.flatMap((path) => fileIdOf(path) ?? []);
  const writers = (readOptional('/proc/locks') ?? '').match(/(?<= WRITE +)\d+/g);
  for (const pid of new Set(writers)) {
    const holds = (fd: string): boolean =>
      /^lock:.* WRITE /m.test(readOptional(`/proc/${pid}/fdinfo/${fd}`) ?? '') &&
      files.includes(fileIdOf(`/proc/${pid}/fd/${fd}`) ?? '');
    bestEffort(() => {
      const id = identify(Number(pid));
      const isStopped = statusField(id.pid, 'State')?.startsWith('T');
      if (id.pid === process.pid || !(isStopped || kills) || !listFolder(`/proc/${pid}/fd`).some(holds)) return;
      for (const signal of kills ? [SIGNAL.KILL] : [SIGNAL.CONT, SIGNAL.TSTP]) signalProcess(id, signal);
    });
  }
}

/** The kernel's locks on some files. */
export class SharedLock {
  private nextLook?: number;

  constructor(private readonly paths: string[]) {}

  /** `attempt` takes the lock, works and lets go. It is repeated while it finds the lock busy, for `patienceMs`. */
  use<T>(attempt: () => T | typeof BUSY, patienceMs: number): T | typeof BUSY {
    let pause = SHORTEST_PAUSE_MS;
    // The pauses are added up, so that time for which this process was suspended does not count.
    for (let waitedMs = 0; ; waitedMs += pause) {
      this.nextLook ??= systemClock.now() + LOOK_MS;
      const result = attempt();
      if (result !== BUSY) {
        this.nextLook = undefined;
        return result;
      }
      if (systemClock.now() >= this.nextLook) {
        this.nextLook = undefined;
        bestEffort(() => urgeHolders(this.paths, isBreaking && waitedMs >= BREAK_AFTER_MS));
      }
      if (waitedMs >= (isBreaking ? GIVE_UP_AFTER_MS : patienceMs)) return BUSY;
      block(pause);
      pause = Math.min(pause * 1.3, LONGEST_PAUSE_MS);
    }
  }
}

/** One process at a time runs `work`. The folder must be private, or any user could hold the lock. */
export function withFolderLock<T>(folder: string, work: () => T): T {
  const attempt = (fd: number): T | typeof BUSY => {
    const result = native.lock(fd, 0);
    if (result === -native.EAGAIN) return BUSY;
    if (result < 0) throw systemError(result, `cannot lock ${folder}`);
    return work();
  };
  const result = new SharedLock([folder]).use(() => unsuspended(() => withFile(folder, 'r', attempt)), Infinity);
  if (result === BUSY) throw systemError(-native.EAGAIN, `cannot lock ${folder}`);
  return result;
}
