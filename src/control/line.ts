/** A command's connection to its root's supervisor. It starts one when there is none, and outlasts one that is replaced. */
import { openSync } from 'node:fs';
import type { Workspace } from '../catalog/workspace';
import { UserError, messageOf } from '../model/errors';
import { cgroupsOf } from '../process/service-cgroups';
import type { SupervisionFiles } from '../store/supervision-files';
import { sleep } from '../system/clock';
import { close } from '../system/descriptors';
import { explained, removeFile } from '../system/files';
import { native } from '../system/native';
import { connectTo, listenAt, type Connection } from '../system/sockets';
import { SUPERVISORS_GROUP, spawnKeeper } from './keeper-launch';
import { decodeReply, encodeRequest, type SupervisorRequest } from './protocol';
import { watchSupervisor } from './watchdog';

interface Pending {
  request: SupervisorRequest;
  settle: (reply: string | Error) => void;
  progressed?: (text: string) => void;
}

export class Unreachable extends UserError {}

const MOST_SILENT_CONNECTIONS = 8;

export class Line {
  /** It is connected, or is trying to be. */
  isOpen = false;
  hasStartedOne = false;
  private readonly pending = new Map<string, Pending>();
  private connection?: Connection;
  private requests = 0;
  private isAbandoned = false;

  constructor(
    private readonly workspace: Workspace,
    private readonly files: SupervisionFiles,
  ) {}

  get isConnected(): boolean {
    return this.connection !== undefined;
  }

  send(request: SupervisorRequest, progressed?: Pending['progressed']): Promise<string> {
    return new Promise((resolve, reject) => {
      const id = String(++this.requests);
      const settle: Pending['settle'] = (reply) => (typeof reply === 'string' ? resolve(reply) : reject(reply));
      this.pending.set(id, { request, progressed, settle });
      if (this.isOpen) this.connection?.send(encodeRequest(id, request));
      else void this.serve();
    });
  }

  close(): void {
    this.pending.clear();
    this.connection?.close();
  }

  abandon(): void {
    this.isAbandoned = true;
    this.connection?.close();
  }

  /** A supervisor that is leaving or was killed drops the connection; what is unanswered goes to the next. */
  private async serve(): Promise<void> {
    this.isOpen = true;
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
    this.isOpen = false;
    for (const { settle } of this.pending.values()) settle(new Unreachable(`cannot reach the supervisor: ${reason}`));
    this.pending.clear();
  }

  /** Undefined while another caller is starting one, or one is leaving. */
  private connect(): Connection | undefined {
    if (this.isAbandoned) throw new UserError('the machine goes down without it');
    const connection = connectTo(this.files.socket);
    if (connection) return connection;
    const lock = explained(this.files.lock, () => openSync(this.files.lock, 'a', 0o600));
    const opened = [lock];
    try {
      if (native.lock(lock, 0) < 0) return undefined;
      removeFile(this.files.socket);
      const listener = listenAt(this.files.socket);
      const cgroups = cgroupsOf(this.workspace);
      cgroups.leaveServices();
      const cgroup = cgroups.named(SUPERVISORS_GROUP)?.open() ?? -1;
      opened.push(listener, cgroup);
      spawnKeeper(this.workspace.root, listener, lock, cgroup);
      this.hasStartedOne = true;
      return connectTo(this.files.socket);
    } finally {
      opened.forEach(close);
    }
  }
}
