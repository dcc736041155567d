import { openSync } from 'node:fs';
import type { Workspace } from '../catalog/workspace';
import { UserError, messageOf } from '../model/errors';
import type { StopSchedule } from '../model/launch';
import type { Daemon } from '../model/state';
import type { Supervision } from '../model/supervision';
import { attributesOf, namespacesOf, outranks } from '../process/attributes';
import { cgroupsOf } from '../process/service-cgroups';
import { FIRM_STOP, endLeftovers, stopProcesses } from '../process/stopping';
import { supervisorProcesses } from '../process/supervisor-file';
import { SupervisionFiles } from '../store/supervision-files';
import { pollUntil, sleep } from '../system/clock';
import { close } from '../system/descriptors';
import { withoutRequest } from '../system/environment';
import { explained, removeFile } from '../system/files';
import { openFilesAllowed } from '../system/limits';
import { native } from '../system/native';
import { isAlive } from '../system/processes';
import { connectTo, listenAt, type Connection } from '../system/sockets';
import { BeyondReachError } from '../system/steps';
import { spawnKeeper } from './keeper-launch';
import { decodeReply, type Reply, type SupervisorRequest } from './protocol';
import { watchSupervisor } from './watchdog';

interface Pending {
  request: SupervisorRequest;
  settle: (reply: Reply) => void;
}

class Unreachable extends UserError {}

const MOST_SILENT_CONNECTIONS = 8;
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
  private replacing?: Promise<void>;
  private serving = false;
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

  flushAtClose(): void {
    if (!this.serving && this.isRunning) this.unawaited.push(this.ask('ping').catch(() => {}));
  }

  /** Resolves when the daemon has been executed, in the namespaces of `origin`, and is ready if it is one that says so. */
  async start(supervision: Omit<Supervision, 'token' | 'cgroup'>, origin = process.pid): Promise<void> {
    const { workspace } = this;
    // A supervisor from before an upgrade would ignore `activation`. It refuses this request, and says what to do.
    if (supervision.activation) await this.ask('close unused sockets');
    const attempt = async (): Promise<void> => {
      const token = `${process.pid}-${workspace.clock.now()}`;
      this.files.save({
        ...supervision,
        token,
        cgroup: cgroupsOf(workspace).ofService(supervision.service)?.path,
        origin: { pid: origin, namespaces: namespacesOf(origin) },
        callerEnv: supervision.restartDependents ? withoutRequest(workspace.caller) : undefined,
      });
      await this.ask('start', supervision.service, token);
    };
    try {
      await attempt();
    } catch (error) {
      if (!(error instanceof BeyondReachError)) throw error;
      // It was started with lower limits or priority than ours, and may not raise them. One that we start has ours.
      const [present] = supervisorProcesses(workspace.root);
      if (present && outranks(attributesOf(process.pid), attributesOf(present.pid)))
        this.replacing ??= this.replace('resign');
      if (!this.replacing) throw error;
      await this.replacing;
      await attempt();
    }
  }

  /** With `resign` its keeper goes too, and the next is started from this process. The daemons run on. */
  async replace(verb: 'reexec' | 'resign'): Promise<void> {
    const leaving = supervisorProcesses(this.workspace.root).slice(0, verb === 'reexec' ? 1 : 2);
    if (leaving.length > 0) await this.ask(verb);
    if (!(await pollUntil(this.workspace.clock, REPLACEMENT_MS, () => !leaving.some(isAlive))))
      throw new UserError(`the supervisor, process ${leaving[0]?.pid}, does not leave`);
    await this.ask('ping');
  }

  /** `schedule` replaces the one that it was started with. If no supervisor can be reached, this process stops it. */
  async stop(service: string, daemon: Daemon | undefined, schedule?: StopSchedule): Promise<void> {
    const stored = this.connection || this.isRunning ? undefined : this.files.load(service)?.stop;
    try {
      await this.ask('stop', service, JSON.stringify(schedule ?? null));
    } catch (error) {
      if (!(error instanceof Unreachable)) throw error;
      this.files.remove(service);
    }
    if (!daemon?.process || !isAlive(daemon.process)) return;
    const { clock } = this.workspace;
    const left = await stopProcesses(clock, [daemon.process], schedule ?? stored ?? FIRM_STOP, { thenGroup: true });
    if (left.includes(daemon.process.pid)) throw new UserError(`process ${daemon.process.pid} refused to stop`);
    await endLeftovers(clock, daemon.process);
  }

  /** Has the pipes read into the log, a batch at a time. `held` keep what is in them until the supervisor has them open. */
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
    if (request[0] === 'flush') this.handOverBatch();
    return new Promise((resolve, reject) => {
      const id = String(++this.requests);
      this.pending.set(id, {
        request,
        settle: (reply) => (typeof reply === 'string' ? resolve(reply) : reject(reply)),
      });
      if (this.serving) this.connection?.send([id, ...request]);
      else void this.serve();
    });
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
    await pollUntil(this.workspace.clock, EXIT_WAIT_MS, () => !leaving.some(isAlive));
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
      ping: () => this.connection?.send(['', 'ping']),
    });
    let reason = 'it ends as soon as it starts';
    for (let silent = 0; this.pending.size > 0 && silent < MOST_SILENT_CONNECTIONS; silent++) {
      try {
        this.connection = this.connect();
      } catch (error) {
        reason = messageOf(error);
        break;
      }
      if (this.connection) for (const [id, { request }] of this.pending) this.connection.send([id, ...request]);
      else await sleep(this.workspace.clock, 5 << silent);
      for (let answer; (answer = await this.connection?.receive()); silent = -1) {
        answers++;
        const { id, reply } = decodeReply(answer);
        this.pending.get(id)?.settle(reply);
        this.pending.delete(id);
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
      // A cgroup of its own, or it would be ended with whichever service's script happened to start it.
      const cgroup = cgroupsOf(this.workspace).named('unitrc.supervisor')?.open() ?? -1;
      opened.push(listener, cgroup);
      spawnKeeper(this.workspace.root, listener, lock, cgroup);
      return connectTo(this.files.socket);
    } finally {
      opened.forEach(close);
    }
  }
}
