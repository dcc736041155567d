/** Finds and ends the daemons that a service's record names. */
import type { SupervisorClient } from '../control/client';
import type { Daemon, ServiceRecord } from '../model/state';
import { imageOf, processesOf } from '../process/identity';
import { removePidfile } from '../process/pidfile';
import { FIRM_STOP, stopProcesses } from '../process/stopping';
import type { DaemonRecords } from '../store/daemon-records';
import { pollUntil, type Clock } from '../system/clock';
import { executableOf, idOf, liveProcess, type ProcessStatus } from '../system/processes';

/** Many daemons write their pidfile only after their first process has exited. */
const PIDFILE_PATIENCE_MS = 1000;
const LAUNCHER_PATIENCE_MS = 1000;
const LINGERING_MS = 5000;

export class ServiceDaemons {
  constructor(
    private readonly records: DaemonRecords,
    private readonly clock: Clock,
    private readonly supervisor: SupervisorClient,
  ) {}

  /** After a start: learns which process each daemon that forked by itself has become. */
  async pin({ name, daemons }: ServiceRecord, forgetMissing: boolean): Promise<void> {
    const missing: Daemon[] = [];
    for (const daemon of daemons.filter(({ process, supervised }) => !process && !supervised)) {
      const found = await this.find(name, daemon);
      if (found) await this.records.launched(name, { ...daemon, image: imageOf(found) }, idOf(found));
      else if (daemon.pidfile === undefined || forgetMissing) missing.push(daemon);
    }
    // Beside a daemon that runs, a program that has finished was a step of the start.
    if (forgetMissing || missing.length < daemons.length)
      for (const daemon of missing) this.records.forget(name, daemon);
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
