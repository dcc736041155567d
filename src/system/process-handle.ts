import { codeOf } from '../model/errors';
import type { ProcessId } from '../model/launch';
import { block, persistently, pollUntil, systemClock } from './clock';
import { close } from './descriptors';
import { bestEffort } from './files';
import { mayKeepDescriptor } from './limits';
import { native, systemError } from './native';
import { watch, type Watch } from './poller';
import { descendantsOf, inspect, isAlive, isFrozen, waitStatusOfZombie } from './processes';

export const SIGNAL = { HUP: 1, INT: 2, QUIT: 3, KILL: 9, TERM: 15, CONT: 18, STOP: 19, TSTP: 20 } as const;

/**
 * One process, held by a pidfd so that a signal never reaches the next owner of its pid.
 * Without one (before Linux 5.3, or short of descriptors) its start time is checked before each use.
 */
export class ProcessHandle {
  private fd: number;
  private watching?: Watch;
  private ending?: Promise<void>;
  private closed = false;
  private beforeClosing?: () => void;

  private constructor(
    readonly pid: number,
    private readonly stillRuns: () => boolean,
  ) {
    this.fd = native.pidfdOf(pid);
    if (this.fd < 0 || mayKeepDescriptor(this.fd)) return;
    close(this.fd);
    this.fd = -1;
  }

  /** Undefined when it is gone. */
  static open(id: ProcessId): ProcessHandle | undefined {
    const handle = new ProcessHandle(id.pid, () => isAlive(id));
    let runs = false;
    try {
      runs = isAlive(id);
      return runs ? handle : undefined;
    } finally {
      if (!runs) handle.close();
    }
  }

  /** Handles for those that run. After an error none is left open. */
  static openAll(ids: ProcessId[]): ProcessHandle[] {
    const handles: (ProcessHandle | undefined)[] = [];
    try {
      for (const id of ids) handles.push(ProcessHandle.open(id));
    } catch (error) {
      for (const handle of handles) handle?.close();
      throw error;
    }
    return handles.filter((handle) => handle !== undefined);
  }

  /** A child keeps its pid until we reap it, so there is nothing to check. */
  static ofChild(pid: number): ProcessHandle {
    return new ProcessHandle(pid, () => inspect(pid)?.isZombie === false);
  }

  /** False when it has ended. */
  signal(signal: number): boolean {
    let result = -native.ESRCH;
    if (this.fd >= 0) result = native.signalPidfd(this.fd, signal);
    else if (!this.closed && this.stillRuns()) result = native.signalPid(this.pid, signal);
    if (result < 0 && result !== -native.ESRCH) throw systemError(result, `cannot signal process ${this.pid}`);
    return result === 0;
  }

  /** Never settles once the handle is closed. */
  ended(): Promise<void> {
    return (this.ending ??= new Promise((resolve) => {
      const done = (): void => {
        if (this.closed) return;
        this.beforeClosing?.();
        resolve();
        this.close();
      };
      const poll = () => pollUntil(systemClock, Infinity, () => this.closed || !this.stillRuns());
      if (this.fd >= 0) this.watching = watch(this.fd, done);
      else void persistently(systemClock, poll).then(done);
    }));
  }

  /** As `ended`, for a process that need not be our child. Undefined where the kernel does not tell how it ended. */
  waitStatus(): Promise<number | undefined> {
    let status: number | undefined;
    this.beforeClosing = () => (status = bestEffort(() => waitStatusOfZombie(this)) ?? native.exitOfPidfd(this.fd));
    return this.ended().then(() => (Number(status) >= 0 ? status : undefined));
  }

  close(): void {
    this.closed = true;
    this.watching?.stop();
    if (this.fd >= 0) close(this.fd);
    this.fd = -1;
  }
}

/** False when it has ended, or is not ours to signal. */
export function signalProcess(id: ProcessId, signal: number): boolean {
  const handle = ProcessHandle.open(id);
  try {
    return handle?.signal(signal) ?? false;
  } catch (error) {
    if (codeOf(error) !== 'EPERM' && codeOf(error) !== 'EACCES') throw error;
    return false;
  } finally {
    handle?.close();
  }
}

/** A process that waits for a disk, or for its child of a vfork, may not stop at all. */
const FREEZING_MS = 1000;

/** Freezes a process and its descendants first, so that none forks out of reach. Returns those it killed. */
export function killTree(top: ProcessId): ProcessId[] {
  const frozen = new Map<number, ProcessId>();
  const deadline = systemClock.now() + FREEZING_MS;
  try {
    for (let fresh = isAlive(top) ? [top] : []; fresh.length > 0;) {
      for (const id of fresh) frozen.set(id.pid, id);
      const signalled = fresh.filter((id) => signalProcess(id, SIGNAL.STOP));
      // A fork that is under way is finished first, and only then does its child show.
      while (!signalled.every(({ pid }) => isFrozen(pid)) && systemClock.now() < deadline) block(1);
      fresh = descendantsOf(top.pid).filter(({ pid }) => !frozen.has(pid) && pid !== process.pid);
    }
    return [...frozen.values()].filter((id) => signalProcess(id, SIGNAL.KILL));
  } catch (error) {
    // None may stay frozen. SIGCONT does a stranger no harm, so the pids need no check.
    for (const pid of frozen.keys()) native.signalPid(pid, SIGNAL.CONT);
    throw error;
  }
}

/** Whether any process, a zombie too, is in the group. Cheap, unlike listing them. */
export function groupExists(group: number): boolean {
  return group > 1 && native.signalPid(-group, 0) !== -native.ESRCH;
}
