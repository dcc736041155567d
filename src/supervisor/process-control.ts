/** Spawns, stops and records one supervised daemon. */
import type { JobRun, JobState } from '../model/activation';
import { UserError } from '../model/errors';
import type { Channel, Environment, Launch, ProcessId, StopSchedule } from '../model/launch';
import type { Supervision } from '../model/supervision';
import { launchDaemon, type LaunchedDaemon } from '../process/launching';
import { removePidfile } from '../process/pidfile';
import { endLeftovers, endStrays, stopProcesses } from '../process/stopping';
import type { DaemonRecords } from '../store/daemon-records';
import { Logs } from '../store/logs';
import type { Store } from '../store/store';
import type { SupervisionFiles } from '../store/supervision-files';
import { Cgroup } from '../system/cgroups';
import type { Cancel, Clock } from '../system/clock';
import { close, sharedPath } from '../system/descriptors';
import { tolerant } from '../system/files';
import { isAlive } from '../system/processes';
import type { Root } from '../system/root';
import { spawn } from '../system/spawn';
import { BeyondReachError } from '../system/steps';
import type { Capture } from './capture';
import { describeEnding, describeProblem, withoutOutput, type Ending, type HealthProblem } from './ending';
import type { OwnAttributes } from './own-attributes';
import { runProbe } from './probes';
import type { JobControl } from './scheduled-job';
import { ServiceSockets } from './service-sockets';
import type { SocketTable } from './socket-table';
import type { ProcessControl, Run } from './supervised-process';

export interface SupervisorContext {
  root: Root;
  clock: Clock;
  store: Store;
  daemons: DaemonRecords;
  files: SupervisionFiles;
  capture: Capture;
  sockets: SocketTable;
  ownAttributes: OwnAttributes;
  restartDependents(service: string, env?: Environment): void;
  released(service: string): void;
  workEnded: () => void;
}

const UNHEALTHY_HOOK_MS = 60_000;
/** In place of a `forever`, for a daemon that is being replaced and not stopped. */
const FIRM_WAIT_MS = 10_000;

export class DaemonControl implements ProcessControl, JobControl {
  readonly clock: Clock;
  private readonly schedule: StopSchedule;
  private readonly stopGroup?: boolean;
  private readonly sparesGroup?: boolean;
  private readonly pidfile?: string;
  private readonly cgroupToEmpty?: string;
  /** Undefined when they are gone. */
  private namespaces?: number[];
  private sockets?: ServiceSockets;
  private abandonCheck?: () => void;
  private healthy?: boolean;

  /** `first` serves the first launch; later ones read the file again, so that no environment stays in memory. */
  constructor(
    private readonly context: SupervisorContext,
    private readonly service: string,
    private first: Supervision | undefined,
    private readonly pipes: Record<number, string>,
  ) {
    const supervision = this.supervision();
    this.clock = context.clock;
    this.schedule = supervision.stop;
    this.stopGroup = supervision.stopGroup;
    this.sparesGroup = supervision.sparesGroup;
    this.pidfile = supervision.pidfile;
    this.cgroupToEmpty = supervision.emptiesCgroup ? supervision.cgroup : undefined;
  }

  /** For a start: opens its sockets, and its caller's namespaces while that caller lives. */
  prepare(): void {
    const { origin, activation } = this.supervision();
    this.namespaces = this.context.ownAttributes.openNamespaces(origin?.namespaces, origin?.pid);
    if (!activation) return;
    this.sockets = this.socketsOf(this.supervision());
    this.sockets?.open(true);
    this.context.daemons.activated(this.service, activation);
    if (activation.onDemand || activation.schedule) this.first = undefined;
  }

  /** The daemon runs already: its namespaces are the ones to respawn it in. */
  adopt(id: ProcessId | undefined): void {
    this.namespaces = this.context.ownAttributes.openNamespaces(this.supervision().origin?.namespaces, id?.pid);
    this.sockets = this.socketsOf(this.supervision());
    // A socket whose holder was killed too is still the daemon's, and is opened anew for its next process.
    try {
      this.sockets?.open();
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
    }
    this.first = undefined;
  }

  async launch(respawnTimes: number[], isRespawn: boolean): Promise<Run> {
    const { context, service } = this;
    const supervision = this.supervision();
    const isAwaited = this.first !== undefined;
    this.first = undefined;
    const placed = this.placed({ ...supervision.launch, channels: this.channelsOf(supervision), newSession: true });
    const launch = this.sockets?.passTo(placed) ?? placed;
    const child = await this.spawn(supervision, launch).catch((error: unknown) => {
      // This supervisor may have been started with less than the one that launched it first.
      if (isAwaited || !(error instanceof BeyondReachError)) throw error;
      return this.spawn(supervision, context.ownAttributes.withinReach(launch));
    });
    this.healthy = undefined;
    context.daemons.supervisorLaunched(service, child.id, respawnTimes, isRespawn);
    return { id: child.id, ended: child.exited(), ready: child.ready() };
  }

  async end(id: ProcessId, given: StopSchedule | 'firmly' = this.schedule): Promise<boolean> {
    const forever = this.schedule.findIndex((item) => 'forever' in item);
    const schedule =
      given !== 'firmly'
        ? given
        : forever < 0
          ? this.schedule
          : [...this.schedule.slice(0, forever), { waitMs: FIRM_WAIT_MS }];
    const options = { group: this.stopGroup, thenGroup: !this.sparesGroup };
    return !(await stopProcesses(this.clock, [id], schedule, options)).includes(id.pid);
  }

  async clearAfter(id: ProcessId): Promise<void> {
    this.abandonCheck?.();
    if (!this.sparesGroup) await endLeftovers(this.clock, id);
    // At a stop the engine does this, with the patience that the service's settings ask for.
    if (this.cgroupToEmpty !== undefined && !this.isBeingStopped())
      await endStrays(this.clock, new Cgroup(this.cgroupToEmpty), process.ppid);
    this.context.capture.drain(Object.values(this.pipes), true);
  }

  async check(): Promise<HealthProblem | undefined> {
    const health = this.context.files.load(this.service)?.health;
    if (!health) return undefined;
    const { probe, timeoutMs } = health;
    const needless = new Promise<void>((resolve) => (this.abandonCheck = resolve));
    const placed = 'launch' in probe ? { launch: this.placed(probe.launch) } : probe;
    return runProbe(this.clock, placed, timeoutMs, { needless }).finally(() => (this.abandonCheck = undefined));
  }

  async runUnhealthy(): Promise<void> {
    const launch = this.context.files.load(this.service)?.health?.unhealthy;
    const keep = (lines: string[]): void =>
      new Logs(this.context.root).append(this.service, 'stderr', this.clock.wall(), lines);
    if (launch) await runProbe(this.clock, { launch: this.placed(launch) }, UNHEALTHY_HOOK_MS, { keep });
  }

  isBeingStopped(): boolean {
    const { lock } = this.context.store.get(this.service);
    return lock?.action === 'stop' && isAlive(lock.holder);
  }

  exited(ending: Ending): void {
    this.context.daemons.supervisedExited(this.service, `it ${describeEnding(ending)}`, ending.exit);
  }

  healthChecked(problem: HealthProblem | undefined): void {
    if (this.healthy === true && problem === undefined) return;
    this.healthy = problem === undefined;
    this.context.daemons.healthChecked(this.service, problem && describeProblem(problem));
  }

  recovered(): void {
    this.context.workEnded();
    const supervision = this.context.files.load(this.service);
    if (supervision?.restartDependents) this.context.restartDependents(this.service, supervision.callerEnv);
  }

  gaveUp(ending: Ending, limit: string): void {
    const { context, service } = this;
    const cgroup = context.files.load(service)?.cgroup;
    const explain = (shown: Ending): string => `it ${describeEnding(shown)}, after being ${limit}`;
    context.daemons.gaveUp(service, explain(withoutOutput(ending)), explain(ending), ending.exit);
    if (cgroup !== undefined) new Cgroup(cgroup).remove();
    this.release();
  }

  awaitClient(arrived: () => void): Cancel {
    this.removeOwnPidfile();
    this.context.daemons.idle(this.service);
    this.context.workEnded();
    return (this.sockets as ServiceSockets).awaitClient(arrived);
  }

  jobChanged(state: JobState, finished?: JobRun): void {
    if (finished) this.removeOwnPidfile();
    this.context.daemons.jobChanged(this.service, state, finished);
  }

  finished(): boolean {
    const { context, service } = this;
    const cgroup = context.files.load(service)?.cgroup;
    if (!context.daemons.finished(service, ({ holder }) => isAlive(holder))) return false;
    if (cgroup !== undefined) new Cgroup(cgroup).remove();
    this.release();
    return true;
  }

  stopped(): void {
    this.context.daemons.supervisionEnded(this.service);
    this.release();
  }

  private release(): void {
    const { context, service } = this;
    context.files.remove(service);
    if (this.pidfile !== undefined) removePidfile(this.pidfile);
    for (const path of Object.values(this.pipes)) context.capture.close(path);
    this.sockets?.release();
    this.namespaces?.forEach(close);
    context.released(service);
  }

  private removeOwnPidfile(): void {
    removePidfile(this.pidfile ?? this.context.files.pidfileOf(this.service));
  }

  private socketsOf({ service, copyOf = service, activation, origin }: Supervision): ServiceSockets | undefined {
    if (!activation?.listen) return undefined;
    const network = this.context.ownAttributes.networkOf(origin?.namespaces, this.namespaces);
    const request = { service, group: copyOf, listeners: activation.listen, network };
    return new ServiceSockets(this.context.sockets, this.clock, request);
  }

  private supervision(): Supervision {
    const supervision = this.first ?? this.context.files.load(this.service);
    if (!supervision) throw new UserError(`what ${this.service} is to run is no longer in ${this.context.root.secret}`);
    return supervision;
  }

  private async spawn({ pidfile, notify, cgroup: path }: Supervision, launch: Launch): Promise<LaunchedDaemon> {
    if (!this.namespaces) throw new UserError('the namespaces that it ran in are gone');
    const request = {
      launch,
      pidfile: pidfile ?? this.context.files.pidfileOf(this.service),
      // A full disk must not keep a daemon from being respawned.
      pidfileIsOptional: pidfile === undefined,
      notify,
      notifyFolder: `${this.context.root.run}/notify`,
    };
    const cgroup = path === undefined ? -1 : new Cgroup(path).open();
    return launchDaemon(this.clock, request, (ready) => spawn(ready, cgroup)).finally(() => close(cgroup));
  }

  private placed(launch: Launch): Launch {
    return this.context.ownAttributes.withoutRedundant({ ...launch, namespaces: this.namespaces?.map(sharedPath) });
  }

  private channelsOf({ launch, syslog = false }: Supervision): Record<number, Channel> {
    const { files, capture } = this.context;
    const channels: Record<number, Channel> = { ...launch.channels };
    for (const [fd, stream] of [
      [1, 'stdout'],
      [2, 'stderr'],
    ] as const) {
      if (channels[fd]) continue;
      const path =
        this.pipes[fd] ?? tolerant(() => files.makePipe({ service: this.service, stream, syslog, lasting: true }));
      if (path !== undefined) capture.open((this.pipes[fd] = path));
      channels[fd] = path === undefined ? { kind: 'null' } : { kind: 'ours', path };
    }
    return channels;
  }
}
