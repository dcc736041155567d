/** Ends the daemons that a service's record names. */
import type { Workspace } from '../catalog/workspace';
import type { SupervisorClient } from '../control/client';
import { isSupervised, launchOf, supervisedDaemonOf, type Daemon, type ServiceRecord } from '../model/state';
import { processOfPidfile } from '../process/main-process';
import { isShell } from '../process/membership';
import { removePidfile } from '../process/pidfile';
import { ProcessSet } from '../process/process-set';
import { FIRM_STOP, endLoggers, stopProcesses } from '../process/stopping';
import type { Clock } from '../system/clock';
import { isAlive } from '../system/processes';

/** For a daemon that its script has only signalled. */
const LINGERING_MS = 10_000;

export class ServiceDaemons {
  private readonly clock: Clock;

  constructor(
    { clock }: Pick<Workspace, 'clock'>,
    private readonly supervisor: SupervisorClient,
  ) {
    this.clock = clock;
  }

  async endAll(record: ServiceRecord): Promise<void> {
    await this.endSupervision(record);
    for (const daemon of record.daemons.filter((daemon) => !isSupervised(daemon))) {
      const processes = ProcessSet.of(record.name, daemon).members();
      const left = await stopProcesses(this.clock, processes, FIRM_STOP, {
        thenGroup: !launchOf(daemon).sparesGroup && isShell,
      });
      if (daemon.pidfile !== undefined && processes.length > 0 && left.length === 0) removePidfile(daemon.pidfile);
    }
    await this.endLoggers(record);
  }

  /**
   * Many scripts only send the signal, and a start that came at once would find the old daemon. Returns the daemons
   * that run on. They are not killed, since the script may have spared them on purpose.
   */
  async awaitEnds({ name, daemons }: ServiceRecord, abandoned: Promise<void>): Promise<Daemon[]> {
    const unsupervised = daemons.filter((daemon) => !isSupervised(daemon));
    const running = unsupervised.flatMap((daemon) => {
      const process = daemon.process && isAlive(daemon.process) ? daemon.process : processOfPidfile(name, daemon);
      return process ? [{ ...daemon, process }] : [];
    });
    const awaited = [
      ...running.map(({ process }) => process),
      ...unsupervised.flatMap((daemon) => (daemon.kind === 'forking' && daemon.left) || []),
    ];
    await stopProcesses(this.clock, awaited, [{ waitMs: LINGERING_MS }], { abandoned });
    return running.filter(({ process }) => isAlive(process));
  }

  /** Nothing may respawn for a service that is stopped, whatever its stop function did. */
  async endSupervision({ name, daemons }: ServiceRecord): Promise<void> {
    const daemon = supervisedDaemonOf(daemons);
    if (daemon) await this.supervisor.stop(name, daemon, FIRM_STOP);
  }

  async endLoggers({ name, daemons }: ServiceRecord): Promise<void> {
    // Those of a daemon that its script has spared are still needed.
    const loggers = daemons.flatMap(
      (daemon) => (launchOf(daemon).loggers && !ProcessSet.isRunning(name, daemon) && launchOf(daemon).loggers) || [],
    );
    if (loggers.length === 0) return;
    await endLoggers(this.clock, loggers);
    this.supervisor.flushAtClose();
  }
}
