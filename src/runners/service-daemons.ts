/** Ends the daemons that a service's record names. */
import type { Workspace } from '../catalog/workspace';
import type { SupervisorClient } from '../control/client';
import { StopRefused, UserError } from '../model/errors';
import { isSupervised, launchOf, supervisedDaemonOf, type Daemon, type ServiceRecord } from '../model/state';
import type { HowToStop, StopDefinition } from '../model/stop';
import { removePidfile } from '../process/pidfile';
import { ProcessSet } from '../process/process-set';
import { hurried, ifEdited, recordedStopOf } from '../process/stop-definition';
import { endLoggers, stopRun, throwIfLeft } from '../process/stopping';
import { isWrapper } from '../process/wrappers';
import type { DaemonRecords } from '../store/records/daemon-records';
import type { Clock } from '../system/clock';

/** The members of a daemon's run that its stop reaches. */
function runToStop(service: string, daemon: Daemon, { reach }: StopDefinition): ProcessSet {
  const run = ProcessSet.of(service, daemon);
  const main = reach === 'wrapped' ? run.main() : undefined;
  const sparesOthers = main ? !isWrapper(main.pid) : reach === 'main';
  return sparesOthers ? ProcessSet.ofProcesses(run.mainProcesses()) : run;
}

/** Each method rejects if a run outlives its stop. That one stays on record, and supervised if it was. */
export class ServiceDaemons {
  private readonly clock: Clock;

  constructor(
    private readonly records: DaemonRecords,
    { clock }: Pick<Workspace, 'clock'>,
    private readonly supervisor: SupervisorClient,
  ) {
    this.clock = clock;
  }

  async stop(record: ServiceRecord, definition: StopDefinition, abandoned?: Promise<void>): Promise<void> {
    await this.stopSupervised(record, ifEdited(record, definition));
    await this.stopUnsupervised(record, definition, abandoned);
  }

  /** Undoes a start, or clears up after a crash, by the recorded definition. */
  async endAll(record: ServiceRecord): Promise<void> {
    await this.endSupervision(record);
    await this.stopUnsupervised(record, hurried(recordedStopOf(record)));
    await this.endLoggers(record);
  }

  /** Nothing may respawn for a service that is stopped or zapped, whatever its stop function did. */
  endSupervision(record: ServiceRecord, how: HowToStop = 'hurried'): Promise<void> {
    return this.stopSupervised(record, how);
  }

  async stopRun(
    service: string,
    run: ProcessSet,
    definition: StopDefinition,
    abandoned?: Promise<void>,
  ): Promise<void> {
    throwIfLeft(await stopRun(this.clock, run, definition, { abandoned, killed: this.records.killsOf(service) }));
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

  private async stopSupervised({ name, daemons }: ServiceRecord, how: HowToStop): Promise<void> {
    const daemon = supervisedDaemonOf(daemons);
    if (!daemon) return;
    await this.supervisor.stop(name, daemon, how, { killed: this.records.killsOf(name) }).catch((error: unknown) => {
      // The supervisor's errors arrive as text. Whichever it was, the daemon may be left.
      throw error instanceof UserError ? new StopRefused(error.message) : error;
    });
  }

  private async stopUnsupervised(
    { name, daemons }: ServiceRecord,
    definition: StopDefinition,
    abandoned?: Promise<void>,
  ): Promise<void> {
    for (const daemon of daemons.filter((each) => !isSupervised(each))) {
      await this.stopRun(name, runToStop(name, daemon, definition), definition, abandoned);
      if (daemon.pidfile !== undefined) removePidfile(daemon.pidfile);
    }
  }
}
