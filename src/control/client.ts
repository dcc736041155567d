import { openSync } from 'node:fs';
import type { Workspace } from '../catalog/workspace';
import type { CgroupSetting } from '../model/cgroup-settings';
import { UserError, messageOf } from '../model/errors';
import type { Launch } from '../model/launch';
import { supervisedDaemonOf, type Daemon, type ServiceRecord } from '../model/state';
import type { HowToStop } from '../model/stop';
import type { Origin, Supervision } from '../model/supervision';
import { withAttributes } from '../process/attributes';
import type { NotifyServer } from '../process/launching';
import { ProcessSet } from '../process/process-set';
import { cgroupsOf, planLimits } from '../process/service-cgroups';
import { definitionFor, stopOfScript } from '../process/stop-definition';
import { endProcesses, stopRun, throwIfLeft, untilExited, type StopOptions } from '../process/stopping';
import { supervisorProcesses } from '../process/supervisor-file';
import { DaemonNotes } from '../store/daemon-notes';
import { SupervisionFiles } from '../store/supervision-files';
import { LEAF_GROUP, type Cgroup, type Cgroups } from '../system/cgroups';
import { sleep, type Clock } from '../system/clock';
import { close } from '../system/descriptors';
import { withoutRequest } from '../system/environment';
import { explained, removeFile } from '../system/files';
import { openFilesAllowed } from '../system/limits';
import { withMark } from '../system/marks';
import { native } from '../system/native';
import { offeringDescriptor } from '../system/passed-descriptors';
import { Placement } from '../system/placement';
import { isAlive } from '../system/processes';
import { connectTo, listenAt, type Connection } from '../system/sockets';
import { Callers, type Caller } from './callers';
import { infoOf, shouldReplace, type SupervisorInfo } from './handshake';
import { spawnKeeper } from './keeper-launch';
import { NoLauncherError, decodeReply, encodeRequest, type SupervisorRequest } from './protocol';
import { watchSupervisor } from './watchdog';

interface Pending {
  request: SupervisorRequest;
  settle: (reply: string | Error) => void;
  progressed?: (text: string) => void;
}

let tokens = 0;

/** Names a supervised run, in its record and its supervision. */
export function newToken(clock: Clock): string {
  tokens++;
  return `${process.pid}-${Math.floor(clock.now())}-${tokens}`;
}

export type StartRequest = Omit<Supervision, 'cgroup' | 'cgroupLimits' | 'inherits'> & {
  cgroupSettings: CgroupSetting[];
};

export interface StartOptions {
  caller?: Caller;
  /** Gets what the health check finds while the daemon is not ready. */
  progressed?: (text: string) => void;
}

class Unreachable extends UserError {}

const MOST_SILENT_CONNECTIONS = 8;
const MOST_LAUNCHER_ATTEMPTS = 3;
const BATCH_MS = 30;
const EXIT_WAIT_MS = 1000;
const REPLACEMENT_MS = 30_000;

/** Talks to the root's supervisor, and starts one when there is none. */
export class SupervisorClient {
  readonly files: SupervisionFiles;
  private readonly pending = new Map<string, Pending>();
  private readonly unawaited: Promise<unknown>[] = [];
  private readonly uncaptured: { pipes: string[]; held: number[] }[] = [];
  private readonly isShortOfDescriptors = openFilesAllowed() < 1024;
  private connection?: Connection;
  private greeting?: Promise<SupervisorInfo>;
  private knownCgroups?: Cgroups;
  private knownCallers?: Callers;
  private serving = false;
  private hasStartedOne = false;
  private requests = 0;

  constructor(private readonly workspace: Workspace) {
    this.files = new SupervisionFiles(workspace.root);
  }

  get isRunning(): boolean {
    return supervisorProcesses(this.workspace.root).length > 0;
  }

  get isInUse(): boolean {
    return this.serving;
  }

  /** The record alone cannot tell, since it goes on naming a daemon for a moment after its stop. */
  supervises({ name, daemons }: ServiceRecord): boolean {
    const daemon = supervisedDaemonOf(daemons);
    if (!daemon) return false;
    return (
      daemon.launching ||
      this.files.has({ service: name, token: daemon.run }) ||
      (daemon.process !== undefined && isAlive(daemon.process))
    );
  }

  flushAtClose(): void {
    if (!this.serving && this.isRunning) this.unawaited.push(this.ask('ping').catch(() => {}));
  }

  /**
   * Resolves when the daemon has been executed, and is ready if it is one that says so. It gets the attributes of
   * `caller`, which is this process by default.
   */
  async start(
    { cgroupSettings, ...request }: StartRequest,
    { caller = this.callers.self, progressed }: StartOptions = {},
  ): Promise<void> {
    const { workspace, callers } = this;
    const { service, token, health } = request;
    const { attributes } = caller;
    const { limits } = planLimits(this.cgroups, service, cgroupSettings);
    const group = this.cgroups.ofService(service);
    // A script that has moved itself to a cgroup of its choice keeps its daemon there, unless that would lose a limit.
    const place = attributes.cgroup.replaceAll(`/${LEAF_GROUP}`, '');
    const hasMoved = ![callers.self.attributes.cgroup, `/openrc.${service}`].includes(place);
    // A group below the service's, such as the one by which `ip vrf exec` binds a process, is within its limits.
    const wouldLoseLimit =
      !place.startsWith(`/openrc.${service}/`) && limits.some(({ folder }) => folder === group?.path);
    const cgroup = hasMoved && !wouldLoseLimit ? undefined : group?.path;
    const inherits = callers.originOf(caller, cgroup);
    const inherit = (launch: Launch): Launch => withAttributes(launch, attributes);
    // Saved before anything is awaited: a stop that overtakes this start cancels it by removing the file.
    this.files.save({
      ...request,
      cgroup,
      cgroupLimits: limits,
      inherits,
      launch: inherit(
        cgroup ? request.launch : withMark(request.launch, service, workspace.root.selector, attributes.limits),
      ),
      health: health && {
        ...health,
        probe: 'launch' in health.probe ? { launch: inherit(health.probe.launch) } : health.probe,
        unhealthy: health.unhealthy && inherit(health.unhealthy),
      },
      callerEnv: request.restartDependents ? withoutRequest(workspace.caller) : undefined,
    });
    for (let attempt = 1; ; attempt++) {
      await this.prepare(inherits, caller, new Placement(group, limits)).catch((error: unknown) => {
        this.files.remove(request);
        throw error;
      });
      try {
        return void (await this.send(['start', service, token], progressed));
      } catch (error) {
        if (!(error instanceof NoLauncherError) || attempt === MOST_LAUNCHER_ATTEMPTS) throw error;
        callers.forgetLauncher(inherits);
      }
    }
  }

  /** For a daemon that is not supervised: the supervisor serves its NOTIFY_SOCKET once it is ready. */
  notifyServer(service: string): NotifyServer {
    const { root } = this.workspace;
    const notes = new DaemonNotes(root);
    return {
      heard: (key, value) => key === 'STATUS' && notes.update({ service }, { status: value || undefined }),
      takeOver: async ({ fd, ...end }, processes) => {
        const path = `${root.secret}/notify-${process.pid}-${fd}.sock`;
        const note = JSON.stringify({ ...end, processes });
        try {
          if (this.callers.self.attributes.pidNamespace !== (await this.greet())?.pidNamespace)
            throw new UserError("it is in another PID namespace than the supervisor's");
          await offeringDescriptor(path, fd, () => this.ask('serve notify socket', service, note, path));
          notes.update({ service }, { warning: undefined });
        } catch (error) {
          // The daemon is ready, so this is only a warning.
          notes.update({ service }, { warning: `nothing reads its NOTIFY_SOCKET: ${messageOf(error)}` });
        }
      },
    };
  }

  /**
   * Replaces the supervisor. With `resign` its keeper exits too, and this process starts the next. The daemons run on.
   */
  async replace(verb: 'reexec' | 'resign'): Promise<void> {
    // The keeper may be starting one. Any answer, a refusal too, shows that it has named itself.
    if (this.isRunning) await this.ask('ping').catch(() => {});
    const leaving = supervisorProcesses(this.workspace.root).slice(0, verb === 'reexec' ? 1 : 2);
    if (leaving.length > 0) await this.ask(verb);
    if (!(await untilExited(this.workspace.clock, leaving, REPLACEMENT_MS)))
      throw new UserError(`the supervisor, process ${leaving[0]?.pid}, does not leave`);
    await this.ask('ping');
  }

  /** If no supervisor has the daemon, this process stops it. */
  async stop(service: string, daemon: Daemon | undefined, how: HowToStop, options: StopOptions): Promise<void> {
    const supervised = daemon?.kind === 'supervised' ? { service, token: daemon.run } : undefined;
    const stored = !supervised || this.connection || this.isRunning ? undefined : this.files.load(supervised)?.stop;
    try {
      await this.ask('stop', service, JSON.stringify(how ?? null));
    } catch (error) {
      if (!(error instanceof Unreachable)) throw error;
      if (supervised) this.files.remove(supervised);
    }
    if (!daemon?.process || !isAlive(daemon.process)) return;
    const run = ProcessSet.of(service, daemon);
    throwIfLeft(await stopRun(this.workspace.clock, run, definitionFor(how, stored ?? stopOfScript({})), options));
  }

  /**
   * Has the pipes read into the log, a batch at a time. The `held` descriptors keep their contents until the supervisor
   * has opened them.
   */
  capture(pipes: string[], held: number[]): void {
    if (!this.serving || this.isShortOfDescriptors) this.handOver(pipes, held);
    else if (this.uncaptured.push({ pipes, held }) === 1)
      this.workspace.clock.after(BATCH_MS, () => this.handOverBatch());
  }

  /** Starts one unless there is one. It takes over the daemons of one that was killed with its keeper. */
  reviveIfGone(): void {
    if (!this.serving && !this.isRunning) this.unawaited.push(this.ask('ping').catch(() => {}));
  }

  ask(...request: SupervisorRequest): Promise<string> {
    return this.send(request);
  }

  /** Disconnects. A supervisor that then has nothing to do has exited when this resolves. */
  async close(): Promise<void> {
    this.handOverBatch();
    await Promise.all(this.unawaited);
    if (!this.connection) return;
    const isLast = (await this.ask('flush').catch(() => '')) === 'idle';
    const leaving = isLast ? supervisorProcesses(this.workspace.root) : [];
    this.pending.clear();
    this.connection?.close();
    await endProcesses(this.workspace.clock, ProcessSet.ofProcesses(leaving), [{ waitMs: EXIT_WAIT_MS }]);
  }

  private get cgroups(): Cgroups {
    return (this.knownCgroups ??= cgroupsOf(this.workspace));
  }

  private get callers(): Callers {
    return (this.knownCallers ??= new Callers(this.workspace.root));
  }

  /** The supervisor and the launchers have a cgroup of their own, or they would end with some service's. */
  private ownCgroup(): Cgroup | undefined {
    return this.cgroups.named('unitrc.supervisor');
  }

  /** Makes sure of a supervisor and a launcher that can serve the caller. */
  private async prepare(origin: Origin, caller: Caller, service?: Placement): Promise<void> {
    const { callers } = this;
    const { pidNamespace } = caller.attributes;
    // A launcher must neither end with a service nor count against its limits.
    const moveOut = (pid: number): void => {
      if (origin.cgroup === undefined) new Placement(this.ownCgroup()).admit(pid);
      service?.dismiss(pid);
    };
    const provideLauncher = (): Promise<void> => callers.provideLauncher(origin, caller, moveOut);
    // A supervisor that this command has started is in its PID namespace, so the launcher need not wait for its answer.
    if (this.hasStartedOne && pidNamespace === callers.self.attributes.pidNamespace) await provideLauncher();
    if (pidNamespace !== (await this.greet()).pidNamespace)
      throw new UserError("cannot supervise a daemon in another PID namespace than the supervisor's");
    await provideLauncher();
  }

  /** Once a command: replaces a supervisor that is not fit for this command's daemons. */
  private greet(): Promise<SupervisorInfo> {
    const ask = async (): Promise<SupervisorInfo> => JSON.parse(await this.ask('ping')) as SupervisorInfo;
    const greet = async (): Promise<SupervisorInfo> => {
      const info = await ask();
      if (!shouldReplace(info, infoOf(this.callers.self.attributes))) return info;
      await this.replace('resign');
      return ask();
    };
    return (this.greeting = this.greeting?.catch(greet) ?? greet());
  }

  private send(request: SupervisorRequest, progressed?: Pending['progressed']): Promise<string> {
    if (request[0] === 'flush') this.handOverBatch();
    return new Promise((resolve, reject) => {
      const id = String(++this.requests);
      this.pending.set(id, {
        request,
        progressed,
        settle: (reply) => (typeof reply === 'string' ? resolve(reply) : reject(reply)),
      });
      if (this.serving) this.connection?.send(encodeRequest(id, request));
      else void this.serve();
    });
  }

  private handOver(pipes: string[], held: number[]): void {
    this.unawaited.push(
      this.ask('capture', ...pipes)
        .catch(() => {})
        .finally(() => held.forEach(close)),
    );
  }

  private handOverBatch(): void {
    const batch = this.uncaptured.splice(0);
    if (batch.length > 0)
      this.handOver(
        batch.flatMap(({ pipes }) => pipes),
        batch.flatMap(({ held }) => held),
      );
  }

  /** A supervisor that is leaving or was killed drops the connection; what is unanswered goes to the next. */
  private async serve(): Promise<void> {
    this.serving = true;
    let answers = 0;
    const stopWatching = watchSupervisor(this.workspace.root, this.workspace.clock, {
      answers: () => answers,
      isWaiting: () => this.pending.size > 0,
      ping: () => this.connection?.send(encodeRequest('', ['ping'])),
    });
    let reason = 'it ends as soon as it starts';
    for (let silent = 0; this.pending.size > 0 && silent < MOST_SILENT_CONNECTIONS; silent++) {
      try {
        this.connection = this.connect();
      } catch (error) {
        reason = messageOf(error);
        break;
      }
      if (this.connection)
        for (const [id, { request }] of this.pending) this.connection.send(encodeRequest(id, request));
      else await sleep(this.workspace.clock, 5 << silent);
      for (let answer; (answer = await this.connection?.receive()); silent = -1) {
        answers++;
        const { id, reply } = decodeReply(answer);
        if (typeof reply === 'object' && 'progress' in reply) this.pending.get(id)?.progressed?.(reply.progress);
        else {
          this.pending.get(id)?.settle(reply);
          this.pending.delete(id);
        }
      }
      this.connection = undefined;
    }
    stopWatching();
    this.serving = false;
    for (const { settle } of this.pending.values()) settle(new Unreachable(`cannot reach the supervisor: ${reason}`));
    this.pending.clear();
  }

  /** Undefined while another caller is starting one, or one is leaving. */
  private connect(): Connection | undefined {
    const connection = connectTo(this.files.socket);
    if (connection) return connection;
    const lock = explained(this.files.lock, () => openSync(this.files.lock, 'a', 0o600));
    const opened = [lock];
    try {
      if (native.lock(lock, 0) < 0) return undefined;
      removeFile(this.files.socket);
      const listener = listenAt(this.files.socket);
      this.cgroups.leaveServices();
      const cgroup = this.ownCgroup()?.open() ?? -1;
      opened.push(listener, cgroup);
      spawnKeeper(this.workspace.root, listener, lock, cgroup);
      this.hasStartedOne = true;
      return connectTo(this.files.socket);
    } finally {
      opened.forEach(close);
    }
  }
}
