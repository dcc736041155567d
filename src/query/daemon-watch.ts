/** Notices the exit of a daemon that has no supervisor to report it. */
import type { Exit } from '../model/launch';
import { isSupervised, type Daemon, type ServiceRecord } from '../model/state';
import { ProcessSet } from '../process/process-set';
import type { Cancel, Clock } from '../system/clock';
import { ProcessHandle } from '../system/process-handle';
import { waitStatusOfZombie } from '../system/processes';
import { decodeWaitStatus } from '../system/spawn';
import type { EventSource } from './event-sources';

/** A daemon that replaces itself, or a script that replaces it, needs a moment. */
const SETTLE_MS = 100;

export interface DaemonWatchOptions {
  /** Also report the daemons that were gone before the watch began. */
  reportsEarlierExits?: boolean;
  /** How an orphan ended, for a process whose keeper reaps them. Before Linux 6.15 there is no other sure way to know. */
  exitOfOrphan?: (pid: number) => Exit | undefined;
}

interface Watched {
  cancels: Cancel[];
  /** Set once a process is gone. */
  ended?: { pid?: number; waitStatus?: number; isSettled?: boolean };
}

/** While an action runs, daemons are expected to come and go. */
function unsupervisedDaemonsOf({ state, lock, daemons }: ServiceRecord): Daemon[] {
  return state === 'started' && !lock ? daemons.filter((daemon) => !isSupervised(daemon)) : [];
}

export class DaemonWatch {
  private readonly watched = new Map<string, Watched>();
  /** The services that are still to be looked at, and whether a daemon that is gone by then is reported. */
  private readonly due = new Map<string, boolean>();

  /** `settled` asks for a call of `reportExits`. */
  constructor(
    private readonly source: EventSource,
    private readonly clock: Clock,
    private readonly settled: () => void,
    private readonly options: DaemonWatchOptions,
  ) {
    for (const service of source.active()) this.due.set(service, options.reportsEarlierExits ?? false);
  }

  get isEmpty(): boolean {
    return this.watched.size + this.due.size === 0;
  }

  /** Watches the processes that these services have now. After an error, the next call goes on with the rest. */
  update(services: string[]): void {
    for (const service of services) this.due.set(service, true);
    for (const [service, reportsIfGone] of this.due) {
      this.watch(service, reportsIfGone);
      this.due.delete(service);
    }
  }

  /** With `atOnce`, no daemon is given more time to be replaced. False when there was nothing to report. */
  reportExits(atOnce: boolean): boolean {
    const due = [...this.watched].filter(([, { ended }]) => ended && (ended.isSettled || atOnce));
    for (const [service, { ended }] of due) {
      const { pid, waitStatus } = ended ?? {};
      const gone = unsupervisedDaemonsOf(this.source.recordOf(service)).filter(
        (daemon) => !ProcessSet.isRunning(service, daemon),
      );
      const exit = waitStatus === undefined ? this.options.exitOfOrphan?.(pid ?? 0) : decodeWaitStatus(waitStatus);
      if (gone.length > 0) this.source.recordExit?.(service, gone.length, exit);
      this.due.set(service, false);
      this.update([]);
    }
    return due.length > 0;
  }

  close(): void {
    for (const service of this.watched.keys()) this.forget(service);
  }

  private watch(service: string, reportsIfGone = false): void {
    const daemons = unsupervisedDaemonsOf(this.source.recordOf(service));
    this.forget(service);
    const watched: Watched = { cancels: [] };
    // Known from the first, so that the next try closes what an error leaves open.
    this.watched.set(service, watched);
    for (const daemon of daemons) {
      const handles = ProcessHandle.openAll(ProcessSet.of(service, daemon).mainProcesses());
      for (const handle of handles) {
        watched.cancels.push(() => handle.close());
        void handle.waitStatus().then((waitStatus) => this.settle(watched, { pid: handle.pid, waitStatus }));
      }
      const { process: last } = daemon;
      if (handles.length === 0 && reportsIfGone)
        this.settle(watched, { pid: last?.pid, waitStatus: last && waitStatusOfZombie(last) });
    }
    if (watched.cancels.length === 0) this.watched.delete(service);
  }

  private settle(watched: Watched, ended: NonNullable<Watched['ended']>): void {
    if (watched.ended) return;
    watched.ended = ended;
    // Of several watchers the first records the exit, so one that does not know the status lets the others go ahead.
    const delay = ended.waitStatus === undefined && !this.options.exitOfOrphan ? 2 * SETTLE_MS : SETTLE_MS;
    const cancel = this.clock.after(delay, () => {
      ended.isSettled = true;
      this.settled();
    });
    watched.cancels.push(cancel);
  }

  private forget(service: string): void {
    for (const cancel of this.watched.get(service)?.cancels ?? []) cancel();
    this.watched.delete(service);
  }
}
