import type { Workspace } from '../catalog/workspace';
import type { JobRun } from '../model/activation';
import { UserError, messageOf } from '../model/errors';
import { supervisedDaemonOf, type Daemon, type ServiceRecord, type SupervisedDaemon } from '../model/state';
import type { HowToStop } from '../model/stop';
import type { Supervision } from '../model/supervision';
import type { NotifyServer } from '../process/launching';
import { ProcessSet } from '../process/process-set';
import { definitionFor, stopOfScript } from '../process/stop-definition';
import { endProcesses, stopRun, throwIfLeft, untilExited, type StopOptions } from '../process/stopping';
import { supervisorProcesses } from '../process/supervisor-file';
import { DaemonNotes } from '../store/daemon-notes';
import { lastLines } from '../store/logs/log-reader';
import { SupervisionFiles } from '../store/supervision-files';
import type { Clock } from '../system/clock';
import { close } from '../system/descriptors';
import { openFilesAllowed } from '../system/limits';
import { offeringDescriptor } from '../system/passed-descriptors';
import { isAlive } from '../system/processes';
import { Callers, type Caller, type StartRequest } from './callers';
import { infoOf, shouldReplace, type SupervisorInfo } from './handshake';
import { Line, Unreachable } from './line';
import { AskAgain, type JobOutput, type Shown, type SupervisorRequest } from './protocol';

let tokens = 0;

/** Names a supervised run, in its record and its supervision. */
export function newToken(clock: Clock): string {
  tokens++;
  return `${process.pid}-${Math.floor(clock.now())}-${tokens}`;
}

export interface StartOptions {
  caller?: Caller;
  /** Gets what the health check finds while the daemon is not ready. */
  progressed?: (text: string) => void;
}

const MOST_TAIL_LINES = 10;
const MOST_ATTEMPTS = 3;
const BATCH_MS = 30;
const EXIT_WAIT_MS = 1000;
const REPLACEMENT_MS = 30_000;

/** What a command has the root's supervisor do. */
export class SupervisorClient {
  readonly files: SupervisionFiles;
  private readonly line: Line;
  private readonly unawaited: Promise<unknown>[] = [];
  private readonly uncaptured: string[] = [];
  private readonly held: number[] = [];
  private readonly rolling = new Set<string>();
  /** The runs that this command has seen to their end, by token. */
  private readonly stopped = new Set<string>();
  private readonly isShortOfDescriptors = openFilesAllowed() < 1024;
  private greeting?: Promise<SupervisorInfo>;
  private knownCallers?: Callers;

  constructor(private readonly workspace: Workspace) {
    this.files = new SupervisionFiles(workspace.root);
    this.line = new Line(workspace, this.files);
  }

  get isRunning(): boolean {
    return supervisorProcesses(this.workspace.root).length > 0;
  }

  /** The record alone cannot tell, since it goes on naming a daemon for a moment after its stop. */
  supervises({ name, daemons }: ServiceRecord): boolean {
    const daemon = supervisedDaemonOf(daemons);
    if (!daemon || this.stopped.has(daemon.run)) return false;
    return (
      daemon.launching ||
      this.files.has({ service: name, token: daemon.run }) ||
      (daemon.process !== undefined && isAlive(daemon.process))
    );
  }

  flushAtClose(): void {
    if (!this.line.isOpen && this.isRunning) this.unawaited.push(this.tell('ping'));
  }

  /**
   * Resolves when the daemon has been executed, and is ready if it is one that says so. It gets the attributes of
   * `caller`, which is this process by default.
   */
  async start(request: StartRequest, { caller = this.callers.self, progressed }: StartOptions = {}): Promise<void> {
    const supervision = this.callers.supervisionOf(request, caller);
    // Saved before anything is awaited: a stop that overtakes this start cancels it by removing the file.
    this.files.save(supervision);
    await this.launch(supervision, caller, () => this.line.send(['start', request.service, request.token], progressed));
  }

  /**
   * Launches a new run in the place of a supervised one (supervisor/respawn/rolls.ts). It resolves when that run is ready,
   * and on record as `daemon`. An error ends with the new run's last lines. Call `endRoll` after it, however it ends.
   */
  async roll(
    request: StartRequest,
    daemon: SupervisedDaemon,
    { caller = this.callers.self, progressed }: StartOptions = {},
  ): Promise<void> {
    const { service, token } = request;
    const supervision = this.callers.supervisionOf(request, caller);
    this.rolling.add(service);
    await this.launch(supervision, caller, () => {
      if (!this.rolling.has(service)) throw new UserError('it was given up');
      // Saved for each attempt, since a new supervisor removes the file of a run that is not on record.
      this.files.save(supervision);
      return this.line.send(['roll', service, token, JSON.stringify(daemon)], progressed);
    });
  }

  /** Ends the run that is not on record, if there is one: the old one after a roll's switch, and the new one before it. */
  async endRoll(service: string): Promise<void> {
    this.rolling.delete(service);
    await this.ask('end roll', service);
  }

  /** Has a started job make a run, and resolves when that is on record. `id` names the request. */
  async runJob(service: string, id: string, printed: (output: JobOutput) => void): Promise<JobRun> {
    const answer = await this.line.send(['run', service, id], (text) => printed(JSON.parse(text) as JobOutput));
    return JSON.parse(answer) as JobRun;
  }

  /** Shows a service's terminal, until its supervised run ends. */
  async attach(service: string, show: (shown: Shown) => void): Promise<void> {
    await this.line.send(['attach', service], (text) => show(JSON.parse(text) as Shown));
  }

  /** For a daemon that is not supervised: the supervisor serves its NOTIFY_SOCKET once it is ready. */
  notifyServer(service: string): NotifyServer {
    const { root } = this.workspace;
    const notes = new DaemonNotes(root);
    return {
      folder: `${root.run}/notify`,
      heard: (key, value) => {
        if (key === 'STATUS') notes.update({ service }, { status: value || undefined });
        else notes.hearOfTime({ service }, key, value, this.workspace.clock.now());
      },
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
    if (this.isRunning) await this.tell('ping');
    const leaving = supervisorProcesses(this.workspace.root).slice(0, verb === 'reexec' ? 1 : 2);
    if (leaving.length > 0) await this.ask(verb);
    if (!(await untilExited(this.workspace.clock, leaving, REPLACEMENT_MS)))
      throw new UserError(`the supervisor, process ${leaving[0]?.pid}, does not leave`);
    await this.ask('ping');
  }

  /** If no supervisor has the daemon, this process stops it. */
  async stop(service: string, daemon: Daemon | undefined, how: HowToStop, options: StopOptions): Promise<void> {
    const supervised = daemon?.kind === 'supervised' ? { service, token: daemon.run } : undefined;
    const stored =
      !supervised || this.line.isConnected || this.isRunning ? undefined : this.files.load(supervised)?.stop;
    let isConfirmed = false;
    try {
      await this.ask('stop', service, JSON.stringify(how ?? null), supervised?.token ?? '');
      isConfirmed = true;
    } catch (error) {
      if (!(error instanceof Unreachable)) throw error;
      if (supervised) this.files.remove(supervised);
    }
    if (daemon?.process && isAlive(daemon.process)) {
      const run = ProcessSet.of(service, daemon);
      throwIfLeft(await stopRun(this.workspace.clock, run, definitionFor(how, stored ?? stopOfScript({})), options));
    }
    if (supervised && isConfirmed) this.stopped.add(supervised.token);
  }

  /**
   * Has the pipes read into the log, a batch at a time. The `held` descriptors keep their contents until the supervisor
   * has opened them.
   */
  capture(pipes: string[], held: number[]): void {
    const isFirst = this.uncaptured.length === 0;
    this.uncaptured.push(...pipes);
    this.held.push(...held);
    if (!this.line.isOpen || this.isShortOfDescriptors) this.handOver();
    else if (isFirst) this.workspace.clock.after(BATCH_MS, () => this.handOver());
  }

  /** Starts one unless there is one. It takes over the daemons of one that was killed with its keeper. */
  reviveIfGone(): void {
    if (!this.line.isOpen && !this.isRunning) this.unawaited.push(this.tell('ping'));
  }

  /** From now on, it is as if none could be started. */
  doWithout(): void {
    this.line.abandon();
  }

  ask(...request: SupervisorRequest): Promise<string> {
    return this.line.send(request);
  }

  /** Like `ask`, where the command goes on all the same if there is no supervisor to be had. */
  tell(...request: SupervisorRequest): Promise<string> {
    return this.ask(...request).catch(() => '');
  }

  /** Has the supervisor, if this command uses one, write down what the daemons have printed. */
  async flush(): Promise<string> {
    this.handOver();
    return this.line.isOpen ? this.tell('flush') : '';
  }

  /** The last lines that a daemon has printed since a time, indented to go under a failure's message. */
  async logTail(service: string, since: number): Promise<string[]> {
    await this.flush();
    const query = { services: [service], since, streams: ['stdout', 'stderr'] };
    return lastLines(this.workspace.root, query, MOST_TAIL_LINES).map(({ text }) => `  ${text}`);
  }

  /** Disconnects. A supervisor that then has nothing to do has exited when this resolves. */
  async close(): Promise<void> {
    this.handOver();
    await Promise.all(this.unawaited);
    if (!this.line.isConnected) return;
    const isLast = (await this.flush()) === 'idle';
    const leaving = isLast ? supervisorProcesses(this.workspace.root) : [];
    this.line.close();
    await endProcesses(this.workspace.clock, ProcessSet.ofProcesses(leaving), [{ waitMs: EXIT_WAIT_MS }]);
  }

  private get callers(): Callers {
    return (this.knownCallers ??= new Callers(this.workspace));
  }

  private async launch(supervision: Supervision, caller: Caller, ask: () => Promise<unknown>): Promise<void> {
    for (let attempt = 1; ; attempt++) {
      await this.prepare(supervision, caller).catch((error: unknown) => {
        this.files.remove(supervision);
        throw error;
      });
      try {
        return void (await ask());
      } catch (error) {
        if (!(error instanceof AskAgain) || attempt === MOST_ATTEMPTS) throw error;
        this.callers.forgetLauncher(supervision.inherits);
      }
    }
  }

  /** Makes sure of a supervisor and a launcher that can serve the caller. */
  private async prepare(supervision: Supervision, caller: Caller): Promise<void> {
    const { callers } = this;
    const { pidNamespace } = caller.attributes;
    // A supervisor that this command has started is in its PID namespace, so the launcher need not wait for its answer.
    if (this.line.hasStartedOne && pidNamespace === callers.self.attributes.pidNamespace)
      await callers.provideLauncher(supervision, caller);
    if (pidNamespace !== (await this.greet()).pidNamespace)
      throw new UserError("cannot supervise a daemon in another PID namespace than the supervisor's");
    await callers.provideLauncher(supervision, caller);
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

  private handOver(): void {
    const [pipes, held] = [this.uncaptured.splice(0), this.held.splice(0)];
    if (pipes.length > 0) this.unawaited.push(this.tell('capture', ...pipes).then(() => held.forEach(close)));
  }
}
