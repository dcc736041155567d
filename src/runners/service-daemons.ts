/** Finds and ends the daemons that a service's record names. */
import type { Workspace } from '../catalog/workspace';
import type { SupervisorClient } from '../control/client';
import { hasEmptyStop } from '../formats/lsb';
import type { ProcessId } from '../model/launch';
import type { Service } from '../model/service';
import { supervisedDaemonOf, type Daemon, type ServiceRecord } from '../model/state';
import { imageOf, isRunning, lookAlikes, processOfReadablePidfile, processesOf } from '../process/identity';
import { isShell, launchedSince, membersSince, orphansOf, topmost } from '../process/offspring';
import { removePidfile } from '../process/pidfile';
import { FIRM_STOP, endLoggers, stopProcesses } from '../process/stopping';
import type { DaemonRecords } from '../store/records/daemon-records';
import { pollUntil, type Clock } from '../system/clock';
import { readOptional } from '../system/files';
import {
  ancestorsOf,
  commandLineOf,
  executableOf,
  idOf,
  isAlive,
  isInExec,
  liveProcess,
  type ProcessStatus,
} from '../system/processes';
import { hasOwnStatus } from './script/own-status';

/** Many daemons write their pidfile only after their first process has exited. */
const PIDFILE_PATIENCE_MS = 1000;
const LAUNCHER_PATIENCE_MS = 1000;
const WRAPPER_PATIENCE_MS = 250;
/** For a daemon that its script has only signalled. */
const LINGERING_MS = 10_000;

export class ServiceDaemons {
  private readonly clock: Clock;
  private readonly selector: Daemon['selector'];

  constructor(
    private readonly records: DaemonRecords,
    { clock, root }: Pick<Workspace, 'clock' | 'root'>,
    private readonly supervisor: SupervisorClient,
  ) {
    this.clock = clock;
    this.selector = root.selector;
  }

  /** After a start: learns which processes its launches have become. `runner` is the start's first process. */
  async identify(service: Service, { daemons }: ServiceRecord, runner?: ProcessId): Promise<void> {
    const { name, format } = service;
    const identified: Daemon[] = [];
    const unidentified: Daemon[] = [];
    for (const recorded of daemons) {
      const daemon = { ...recorded, selector: this.selector };
      const known = daemon.supervised ? daemon : await this.withProcess(name, daemon);
      if (known) identified.push(known);
      else unidentified.push(daemon);
    }
    let kept = identified.length;
    const finished: Daemon[] = [];
    for (const daemon of unidentified) {
      const offspring = this.offspringOf(name, daemon, identified);
      const mayBeOneShot = format === 'lsb' && daemon.pidfile === undefined && !hasOwnStatus(service);
      if (offspring.length > 0 && !mayBeOneShot) {
        await this.records.launched(name, { ...daemon, offspring, heirs: daemons.length === 1 ? 'any' : undefined });
        kept++;
      } else if (daemon.pidfile === undefined || format === 'lsb') finished.push(daemon);
    }
    // A program that has exited was a step of the start or a control program. It is forgotten, provided that another
    // daemon or the script's own status can tell whether the service runs.
    const isToldOtherwise = finished.length < daemons.length || format === 'lsb' || service.ownStatus;
    if (isToldOtherwise) for (const daemon of finished) this.records.forget(name, daemon);
    if (format === 'lsb' && kept === 0 && runner) await this.adopt(service, runner);
  }

  async endAll(record: ServiceRecord): Promise<void> {
    await this.endSupervision(record);
    for (const daemon of record.daemons.filter(({ supervised }) => !supervised)) {
      const processes = [...processesOf(record.name, daemon), ...orphansOf(record.name, daemon)];
      const left = await stopProcesses(this.clock, processes, FIRM_STOP, { thenGroup: !daemon.sparesGroup && isShell });
      if (daemon.pidfile !== undefined && processes.length > 0 && left.length === 0) removePidfile(daemon.pidfile);
    }
    await this.endLoggers(record);
  }

  /**
   * Many scripts only send the signal, and a start that came at once would find the old daemon. Returns the daemons
   * that run on. They are not killed, since the script may have spared them on purpose.
   */
  async awaitEnds({ name, daemons }: ServiceRecord, abandoned: Promise<void>): Promise<Daemon[]> {
    const unsupervised = daemons.filter(({ supervised }) => !supervised);
    const running = unsupervised.flatMap((daemon) => {
      const process =
        daemon.process && isAlive(daemon.process) ? daemon.process : processOfReadablePidfile(name, daemon);
      return process ? [{ ...daemon, process }] : [];
    });
    const awaited = [
      ...running.map(({ process }) => process),
      ...unsupervised.flatMap(({ offspring }) => offspring ?? []),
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
    const loggers = daemons.flatMap((daemon) => (daemon.loggers && !isRunning(name, daemon) ? daemon.loggers : []));
    if (loggers.length === 0) return;
    await endLoggers(this.clock, loggers);
    this.supervisor.flushAtClose();
  }

  /** Undefined when no one process can be told to be the daemon. */
  private async withProcess(service: string, daemon: Daemon): Promise<Daemon | undefined> {
    if (daemon.process) return this.lookBehindWrapper(service, daemon, daemon.process);
    const found = await (daemon.pidfile === undefined
      ? this.findByLooks(service, daemon)
      : this.findByPidfile(service, daemon));
    if (!found) return undefined;
    const known = { ...daemon, offspring: undefined, image: imageOf(found), process: idOf(found) };
    await this.records.launched(service, known, known.process);
    return known;
  }

  /** A script that was put in the background may only launch the daemon, and exit. */
  private async lookBehindWrapper(service: string, daemon: Daemon, id: ProcessId): Promise<Daemon> {
    if (daemon.exec === undefined || daemon.image !== undefined) return daemon;
    // `isShell` would wait for the end of an exec, and hold the other services up.
    const isUndecided = (): boolean => isInExec(id.pid) || (isShell(id.pid) && Boolean(liveProcess(id.pid)?.isBusy));
    await pollUntil(this.clock, WRAPPER_PATIENCE_MS, () => !isUndecided());
    if (isShell(id.pid) || !isAlive(id)) await this.records.launched(service, { ...daemon, heirs: 'detached' }, id);
    return daemon;
  }

  private async findByPidfile(service: string, daemon: Daemon): Promise<ProcessStatus | undefined> {
    let found: ProcessStatus | undefined;
    await pollUntil(this.clock, PIDFILE_PATIENCE_MS, () =>
      Boolean((found = processOfReadablePidfile(service, daemon))),
    );
    return found;
  }

  private async findByLooks(service: string, daemon: Daemon): Promise<ProcessStatus | undefined> {
    let found: ProcessStatus[] = [];
    // A script that is still busy may be a wrapper, about to fork again and leave another program running.
    const mayBeLauncher = ({ pid, isBusy }: ProcessStatus): boolean => isBusy && executableOf(pid) !== daemon.exec;
    await pollUntil(this.clock, LAUNCHER_PATIENCE_MS, () => !(found = lookAlikes(service, daemon)).some(mayBeLauncher));
    // Several that look alike are a parent with its workers. A shell may yet hand over to another program.
    return topmost(found).find(({ pid }) => !isShell(pid));
  }

  /** What the launch has left by now, apart from the service's other daemons. */
  private offspringOf(service: string, daemon: Daemon, others: Daemon[]): ProcessId[] {
    if (daemon.offspring?.length === 0) return [];
    const alive = daemon.offspring?.filter(isAlive) ?? [];
    if (alive.length > 0) return alive;
    const taken = new Set(others.flatMap(({ process, loggers = [] }) => [process, ...loggers].map((id) => id?.pid)));
    const isFree = ({ pid }: ProcessId): boolean => ![{ pid }, ...ancestorsOf(pid)].some((each) => taken.has(each.pid));
    return topmost(launchedSince(service, daemon)).filter(isFree).map(idOf);
  }

  /** Many LSB scripts run their daemon directly. One that has a status and a stop is taken to have a daemon. */
  private async adopt(service: Service, runner: ProcessId): Promise<void> {
    if (!hasOwnStatus(service) || hasEmptyStop(readOptional(service.path) ?? '')) return;
    const daemon: Daemon = { argv: [], launchedAt: runner.startTime, selector: this.selector };
    let tops: ProcessStatus[] = [];
    const look = (): ProcessStatus[] => (tops = topmost(membersSince(service.name, daemon)));
    await pollUntil(this.clock, WRAPPER_PATIENCE_MS, () => !look().some(({ isBusy }) => isBusy));
    const [first] = tops;
    if (!first) return;
    // Its program and arguments identify a daemon that the script later starts without us.
    const looks = isShell(first.pid) ? {} : { exec: executableOf(first.pid), argv: commandLineOf(first.pid) };
    await this.records.launched(service.name, { ...daemon, ...looks, offspring: tops.map(idOf) });
  }
}
