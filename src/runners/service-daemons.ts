/** Ends the daemons that a service's record names. */
import { StopRefused, UserError } from '../model/errors';
import { isSupervised, launchOf, supervisedDaemonOf, type Daemon, type ServiceRecord } from '../model/state';
import type { HowToStop, StopDefinition } from '../model/stop';
import { mainProcessesOf } from '../process/main-process';
import { removePidfile } from '../process/pidfile';
import { ProcessSet } from '../process/process-set';
import { hurried, ifEdited, recordedStopOf } from '../process/stop-definition';
import { endLoggers, stopRun, throwIfLeft } from '../process/stopping';
import { isWrapper } from '../process/wrappers';
import type { RunnerContext } from './context';

/** The members of a daemon's run that its stop reaches. */
function runToStop(service: string, daemon: Daemon, { reach }: StopDefinition): ProcessSet {
  const mains = mainProcessesOf(service, daemon);
  const main = reach === 'wrapped' ? mains[0] : undefined;
  const sparesOthers = main ? !isWrapper(main.pid) : reach === 'main';
  return sparesOthers ? ProcessSet.ofProcesses(mains) : ProcessSet.of(service, daemon, mains);
}

/** Each method rejects if a run outlives its stop. That one stays on record, and supervised if it was. */
export class ServiceDaemons {
  constructor(private readonly context: RunnerContext) {}

  async stop(record: ServiceRecord, definition: StopDefinition, abandoned?: Promise<void>): Promise<void> {
    await this.endSupervision(record, ifEdited(record, definition));
    await this.stopUnsupervised(record, definition, abandoned);
  }

  /** Undoes a start, or clears up after a crash, by the recorded definition. */
  async endAll(record: ServiceRecord): Promise<void> {
    await this.endSupervision(record, 'hurried');
    await this.stopUnsupervised(record, hurried(recordedStopOf(record)));
    await this.endLoggers(record);
  }

  async stopRun(name: string, run: ProcessSet, definition: StopDefinition, abandoned?: Promise<void>): Promise<void> {
    const killed = this.context.records.daemons.killsOf(name);
    throwIfLeft(await stopRun(this.context.workspace.clock, run, definition, { abandoned, killed }));
  }

  async endLoggers({ name, daemons }: ServiceRecord): Promise<void> {
    // Those of a daemon that its script has spared are still needed.
    const isDone = (daemon: Daemon) => launchOf(daemon).loggers && !ProcessSet.isRunning(name, daemon);
    const loggers = daemons.filter(isDone).flatMap((daemon) => launchOf(daemon).loggers ?? []);
    if (loggers.length === 0) return;
    await endLoggers(this.context.workspace.clock, loggers);
    this.context.supervisor.flushAtClose();
  }

  /** Nothing may respawn for a service that is stopped or zapped, whatever its stop function did. */
  async endSupervision({ name, daemons }: ServiceRecord, how: HowToStop): Promise<void> {
    const daemon = supervisedDaemonOf(daemons);
    if (!daemon) return;
    const { supervisor, records } = this.context;
    await supervisor.stop(name, daemon, how, { killed: records.daemons.killsOf(name) }).catch((error: unknown) => {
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
