/** The operations that change which daemons a service has. */
import type { Activation, JobRun, JobState } from '../../model/activation';
import { withEndedRun } from '../../model/crash-loop';
import { amended, isClean, type Exit, type ProcessId } from '../../model/launch';
import {
  isSupervised,
  type Daemon,
  type ForeignDaemon,
  type Lock,
  type ServiceRecord,
  type SupervisedDaemon,
} from '../../model/state';
import type { RecordedStop } from '../../model/stop';
import type { RunId } from '../../model/supervision';
import { formatMoment } from '../../report/measures';
import type { History } from '../history/history';
import { enter, supervisorGaveUp } from './state-machine';
import type { Store } from './store';
import type { WriteBatch } from './write-batch';

/** How one run of a supervised daemon has ended. */
interface RunEnd {
  cause: string;
  /** The cause, without the output that it may quote. */
  summary: string;
  exit?: Exit;
  lastedMs: number;
  /** It exited by itself, with a status that means success. */
  isClean: boolean;
}

function isSameDaemon(a: Daemon, b: Daemon): boolean {
  if (isSupervised(a) || isSupervised(b)) return a.kind === b.kind;
  return a.pidfile !== undefined || b.pidfile !== undefined
    ? a.pidfile === b.pidfile
    : a.exec === b.exec && a.name === b.name && a.argv.join() === b.argv.join();
}

export class DaemonRecords {
  constructor(
    private readonly store: Store,
    private readonly history: History,
    private readonly batch: WriteBatch,
  ) {}

  /**
   * Every launch begins with this, so that the next command finds the daemon even if this one is killed. It replaces
   * what was known of the same daemon.
   */
  launching(service: string, daemon: Exclude<Daemon, ForeignDaemon>): Promise<void> {
    return this.batch.add(() => this.put(service, amended(daemon, { launching: true })));
  }

  /** Every launch that succeeds ends with this. The process is unset while a forking daemon has not been found. */
  launched(service: string, daemon: Exclude<Daemon, ForeignDaemon>, process?: ProcessId): Promise<void> {
    return this.batch.add(() => this.put(service, amended(daemon, { launching: undefined, process })));
  }

  /** Adds to the values that scripts read. Writes of one turn share a transaction, so beside `launched` it costs none. */
  saveValues(service: string, values: Record<string, string>): Promise<void> {
    return this.batch.add(() =>
      this.store.update(service, (record) => {
        if (record.state !== 'stopped' && record.state !== 'stopping') record.values = { ...record.values, ...values };
      }),
    );
  }

  /** During a stop the record stays until the end: should the caller be killed, the service reads as crashed. */
  forget(service: string, daemon: Daemon): void {
    if (this.store.stateOf(service) !== 'stopping') this.remove(service, (other) => isSameDaemon(other, daemon));
  }

  /** Tracks a daemon that another program launched. */
  add(service: string, daemon: Daemon, path: string): void {
    this.store.update(service, (record) => Object.assign(record, { path, daemons: [...record.daemons, daemon] }));
  }

  remove(service: string, matches: (daemon: Daemon) => boolean): void {
    this.store.update(service, (record) => (record.daemons = record.daemons.filter((daemon) => !matches(daemon))));
  }

  has({ service, token }: RunId): boolean {
    return this.store.get(service).daemons.some((daemon) => isSupervised(daemon) && daemon.run === token);
  }

  /** The supervisor's form of `launched`: it knows the process, and not the rest of the record. */
  supervisorLaunched(service: string, process: ProcessId, respawnTimes: number[], isRespawn: boolean): void {
    this.editSupervised(service, (daemon, { values }) => {
      const respawns = (daemon.respawns ?? 0) + (isRespawn ? 1 : 0);
      Object.assign(daemon, { launching: undefined, released: undefined, healthy: undefined });
      Object.assign(daemon, { process, respawnTimes, respawns });
      Object.assign(values, {
        child_pid: String(process.pid),
        start_count: String(respawnTimes.length),
        start_time: formatMoment(this.history.now()),
      });
      if (isRespawn) this.history.note(service, 'respawned', `as process ${process.pid}`, { pid: process.pid });
      else if (daemon.activation?.onDemand)
        this.history.note(service, 'launched', `for a client, as process ${process.pid}`, { pid: process.pid });
    });
  }

  /** A roll's switch. False, with nothing done, when the old run is no longer on record. */
  rolled(old: RunId, daemon: SupervisedDaemon, process: ProcessId): boolean {
    const { service } = old;
    if (!this.has(old)) return false;
    this.put(service, { ...daemon, activation: undefined });
    this.supervisorLaunched(service, process, [], false);
    this.editSupervised(service, (now) =>
      Object.assign(now, { activation: daemon.activation, healthy: daemon.healthy }),
    );
    this.history.note(service, 'started', `rolled over to process ${process.pid}`, { pid: process.pid });
    return this.has({ service, token: daemon.run });
  }

  /** The daemon has named another process as its main one. */
  mainProcessChanged(service: string, process: ProcessId): void {
    this.editSupervised(service, (daemon, { values }) => {
      daemon.process = process;
      values.child_pid = String(process.pid);
    });
  }

  supervisedExited(service: string, { cause, summary, exit, lastedMs, isClean: wasClean }: RunEnd): void {
    this.editSupervised(service, (daemon, { values }) => {
      // On demand, a clean exit means that its clients are served.
      daemon.shortRuns =
        wasClean && daemon.activation?.onDemand ? [] : withEndedRun(daemon.shortRuns, lastedMs, wasClean);
      daemon.lastExit = { time: this.history.now(), cause: summary, exit };
      delete values.child_pid;
      this.history.note(service, 'exited', cause, { exit });
    });
  }

  /** A restart has ended a run for a fault of its own, so the new daemon goes on with the count of the old one. */
  followsShortRuns(service: string, shortRuns: number[]): void {
    this.editSupervised(service, (daemon) => (daemon.shortRuns = shortRuns));
  }

  /** `gone` counts the daemons that no longer run. Every process that has a feed open reports the same exit. */
  unsupervisedExited(service: string, gone: number, cause: string, exit?: Exit): void {
    this.store.update(service, (record) => {
      const { state, lock, exitsNoted = 0 } = record;
      if (state !== 'started' || lock || exitsNoted >= gone) return;
      record.exitsNoted = exitsNoted + 1;
      this.history.note(service, 'exited', cause, { exit });
    });
  }

  /** The supervisor has opened its sockets, if it has any. */
  activated(service: string, activation: Activation): void {
    this.editSupervised(service, (daemon) => (daemon.activation = activation));
  }

  /** It has no process until a client comes, or its time. */
  idle(service: string): void {
    this.editSupervised(service, (daemon, { values }) => {
      Object.assign(daemon, { launching: undefined, process: undefined, healthy: undefined });
      delete values.child_pid;
    });
  }

  /** `finished` is a run that has just ended. */
  jobChanged(service: string, job: JobState, finished?: JobRun): void {
    this.store.transaction(() => {
      if (job.runningSince === undefined) this.idle(service);
      this.editSupervised(service, (daemon) => {
        daemon.job = job;
        if (!finished) return;
        const { exit, result } = finished;
        if (isClean(exit)) daemon.lastSuccess = finished.ended;
        this.history.note(service, isClean(exit) ? 'ran' : 'run failed', `it ${result}`, { exit });
      });
    });
  }

  /** Stops a service whose daemon has exited cleanly. An action that has taken the lock since then sets the state. */
  finished(service: string, isHeld: (lock: Lock) => boolean): void {
    this.editSupervised(service, (daemon, record) => {
      daemon.released = true;
      if (record.lock && isHeld(record.lock)) return;
      enter(record, 'stopped', this.history.now());
      delete record.hotplugged;
      this.history.note(service, 'stopped', 'it exited cleanly, and is not respawned after that');
    });
  }

  /** `problem` is unset when the check passed. */
  healthChecked(service: string, problem?: string): void {
    this.editSupervised(service, (daemon) => {
      daemon.healthy = problem === undefined;
      if (problem !== undefined) this.history.note(service, 'unhealthy', `its health check ${problem}`);
    });
  }

  /** Comes before a start's launch, and shares its transaction. */
  recordStop(service: string, stop: RecordedStop): Promise<void> {
    return this.batch.add(() => void this.store.update(service, (record) => (record.stop = stop)));
  }

  /** Returns the function that puts a SIGKILL in the history. `why` completes "process 12 got SIGKILL, ...". */
  killsOf(service: string, why = 'as its stop settings say'): (pids: number[]) => void {
    return (pids) => this.history.note(service, 'killed', `process ${pids.join(', ')} got SIGKILL, ${why}`);
  }

  supervisionEnded(service: string): void {
    this.editSupervised(service, (daemon) => (daemon.released = true));
  }

  /** Every user can read `summary`. Only the owner can read `cause`, which may quote the service's output. */
  gaveUp(service: string, summary: string, cause: string, exit?: Exit): void {
    this.editSupervised(service, (_daemon, record) => {
      supervisorGaveUp(record, summary, this.history.now());
      record.values.failure = summary;
      this.history.note(service, 'failed', cause, { exit });
    });
  }

  private put(service: string, daemon: Daemon): void {
    this.store.update(service, (record) => {
      const { state, daemons } = record;
      // What a stop or a stopped service's command runs is no daemon of the service.
      if (state === 'stopped' || state === 'stopping') return;
      const index = daemons.findIndex((other) => isSameDaemon(other, daemon));
      record.daemons = index < 0 ? [...daemons, daemon] : daemons.with(index, daemon);
    });
  }

  /** `change` may edit the daemon and the values. It is not called once the service has been stopped or zapped. */
  private editSupervised(service: string, change: (daemon: SupervisedDaemon, record: ServiceRecord) => unknown): void {
    this.store.update(service, (record) => {
      const found = record.daemons.find(isSupervised);
      if (!found) return;
      const daemon = amended(found);
      record.daemons = record.daemons.map((each) => (each === found ? daemon : each));
      record.values = amended(record.values);
      change(daemon, record);
    });
  }
}
