/** The store's record of which daemons a service has launched. */
import type { Daemon, ServiceRecord } from '../model/state';
import { imageOf, processesOf } from '../process/identity';
import { removePidfile } from '../process/pidfile';
import { FIRM_STOP, stopProcesses } from '../process/stopping';
import type { Store } from '../store/store';
import { pollUntil, type Clock } from '../system/clock';
import { executableOf, idOf, liveProcess, type ProcessStatus } from '../system/processes';
import type { SupervisorClient } from '../control/client';

/** Many daemons write their pidfile only after their first process has exited. */
const PIDFILE_PATIENCE_MS = 1000;
const LAUNCHER_PATIENCE_MS = 1000;
const LINGERING_MS = 5000;

export function isSameDaemon(a: Daemon, b: Daemon): boolean {
  if (a.supervised || b.supervised) return a.supervised === b.supervised;
  return a.pidfile !== undefined || b.pidfile !== undefined
    ? a.pidfile === b.pidfile
    : a.exec === b.exec && a.name === b.name && a.argv.join() === b.argv.join();
}

/** Adds it, or replaces what was known of it. */
export function noteDaemon(store: Store, service: string, daemon: Daemon): void {
  store.update(service, ({ state, daemons }) => {
    // What a stop or a stopped service's command runs is no daemon of the service.
    if (state === 'stopped' || state === 'stopping') return;
    const index = daemons.findIndex((other) => isSameDaemon(other, daemon));
    daemons[index < 0 ? daemons.length : index] = daemon;
  });
}

/** During a stop the record stays until the end: should the caller be killed, the service reads as crashed. */
export function forgetDaemon(store: Store, service: string, daemon: Daemon): void {
  if (store.stateOf(service) === 'stopping') return;
  store.update(service, (record) => (record.daemons = record.daemons.filter((other) => !isSameDaemon(other, daemon))));
}

export class DaemonKeeping {
  constructor(
    private readonly store: Store,
    private readonly clock: Clock,
    private readonly supervisor: SupervisorClient,
  ) {}

  /** After a start: learns which process each daemon that forked by itself has become. */
  async pin({ name, daemons }: ServiceRecord, forgetMissing: boolean): Promise<void> {
    const missing: Daemon[] = [];
    for (const daemon of daemons.filter(({ process, supervised }) => !process && !supervised)) {
      const found = await this.find(name, daemon);
      if (found)
        noteDaemon(this.store, name, { ...daemon, launching: undefined, process: idOf(found), image: imageOf(found) });
      else if (daemon.pidfile === undefined || forgetMissing) missing.push(daemon);
    }
    // Beside a daemon that runs, a program that has finished was a step of the start.
    if (forgetMissing || missing.length < daemons.length)
      for (const daemon of missing) forgetDaemon(this.store, name, daemon);
  }

  async endAll(record: ServiceRecord): Promise<void> {
    await this.endSupervision(record);
    for (const daemon of record.daemons.filter(({ supervised }) => !supervised)) {
      const processes = processesOf(record.name, daemon);
      const left = await stopProcesses(this.clock, processes, FIRM_STOP);
      if (daemon.pidfile !== undefined && processes.length > 0 && left.length === 0) removePidfile(daemon.pidfile);
    }
  }

  /** Many LSB scripts only send the signal. A start that came at once would find the old daemon, and do nothing. */
  async awaitEnds({ name, daemons }: ServiceRecord): Promise<void> {
    await stopProcesses(
      this.clock,
      daemons.flatMap((daemon) => processesOf(name, daemon)),
      [{ waitMs: LINGERING_MS }],
    );
  }

  /** Nothing may respawn for a service that is stopped, whatever its stop function did. */
  async endSupervision({ name, daemons }: ServiceRecord): Promise<void> {
    const daemon = daemons.find(({ supervised, released }) => supervised && !released);
    if (daemon) await this.supervisor.stop(name, daemon, FIRM_STOP);
  }

  private async find(service: string, daemon: Daemon): Promise<ProcessStatus | undefined> {
    let found: ProcessStatus[] = [];
    const look = (): ProcessStatus[] =>
      (found = processesOf(service, daemon).flatMap(({ pid }) => liveProcess(pid) ?? []));
    // A script that has not come to rest may be a launcher, about to fork again and leave another program behind.
    const mayBeLauncher = ({ pid, isBusy }: ProcessStatus): boolean => isBusy && executableOf(pid) !== daemon.exec;
    if (daemon.pidfile === undefined)
      await pollUntil(this.clock, LAUNCHER_PATIENCE_MS, () => !look().some(mayBeLauncher));
    else await pollUntil(this.clock, PIDFILE_PATIENCE_MS, () => look().length > 0);
    // Several that look alike are a parent with its workers.
    return found.find(({ parent }) => !found.some(({ pid }) => pid === parent));
  }
}
