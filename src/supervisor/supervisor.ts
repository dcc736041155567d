/** One root's supervisor: it answers requests, listens to its keeper, and exits when idle. */
import { infoOf } from '../control/handshake';
import { keeperLaunch } from '../control/keeper-launch';
import { LISTENER_FD, LOCK_FD, decodeRequest, encodeReply, type SupervisorRequest } from '../control/protocol';
import { UserError } from '../model/errors';
import type { Exit } from '../model/launch';
import type { SupervisedDaemon } from '../model/state';
import type { HowToStop } from '../model/stop';
import { supervisorFile } from '../process/supervisor-file';
import type { Root } from '../roots/root';
import type { NotifyNote } from '../store/daemon-notes';
import type { Store } from '../store/records/store';
import { pollUntil, within, type Cancel, type Clock } from '../system/clock';
import { bestEffort, removeFile, replaceFile } from '../system/files';
import type { Keeper } from '../system/keeper';
import { native } from '../system/native';
import { SIGNAL } from '../system/process-handle';
import { identify } from '../system/processes';
import { acceptConnections, type Connection } from '../system/sockets';
import { become } from '../system/spawn';
import { SupervisorContext } from './context';
import { UnsupervisedSockets } from './health/unsupervised-sockets';
import { Rolls } from './respawn/rolls';
import { RunTable } from './respawn/run-table';
import { takeOver } from './takeover';
import { Watchers } from './watch/watchers';

/** A start or a queued record is better finished than taken over, so a supervisor that leaves waits a while for it. */
const LEAVING_PATIENCE_MS = 5000;
const GARBAGE_DELAY_MS = 300;
const MOST_UNSENT_BYTES = 256 * 1024;

type Leaving = 'finish' | 'restart' | 'reexec' | 'replace keeper';

export class Supervisor {
  private readonly context: SupervisorContext;
  private readonly runs: RunTable;
  private readonly rolls: Rolls;
  private readonly watchers: Watchers;
  private readonly unsupervisedSockets: UnsupervisedSockets;
  private clients = 0;
  private starts = 0;
  private collecting?: Cancel;
  private leaving?: Leaving;

  constructor(
    root: Root,
    clock: Clock,
    store: Store,
    private readonly keeper: Keeper,
  ) {
    this.context = new SupervisorContext(root, clock, store, () => this.workEnded());
    this.runs = new RunTable(this.context);
    this.rolls = new Rolls(this.context, this.runs);
    this.watchers = new Watchers(this.context);
    this.unsupervisedSockets = new UnsupervisedSockets(this.context);
  }

  run(): void {
    const { context, keeper } = this;
    const names = [process.pid, process.ppid].map(identify).map(({ pid, startTime }) => `${pid} ${startTime}\n`);
    bestEffort(() => replaceFile(supervisorFile(context.root), names.join('')));
    // `pkill node` is not meant for us: the keeper starts another. And on SIGUSR1 Node would open its debugger.
    process.on('SIGTERM', () => void this.leave('restart'));
    process.on('SIGUSR1', () => {});
    const missedExits = new Map<number, Exit>();
    let reaped = (pid: number, exit: Exit): unknown => missedExits.set(pid, exit);
    keeper.listen(
      {
        // Whoever sends SIGTERM to the keeper is taking the machine down, and the daemons are theirs to end.
        signalled: (signal) => signal === SIGNAL.TERM && void this.leave('finish'),
        reaped: (pid, exit) => reaped(pid, exit),
      },
      () => void this.leave('replace keeper'),
    );
    keeper.catchUp();
    if (this.leaving) return;
    reaped = (pid, exit) => context.reaped(pid, exit);
    void this.watchers.resume();
    takeOver(context, this.runs, this.rolls, this.unsupervisedSockets, missedExits);
    acceptConnections(LISTENER_FD, (connection) => void this.serve(connection));
    keeper.say('ready');
    // Whoever started us has connected already, or will start another.
    context.clock.after(1000, () => this.leaveIfIdle());
  }

  private get isIdle(): boolean {
    const { capture, holder, hookProcesses } = this.context;
    return [this.runs, this.watchers, capture, holder, hookProcesses].every((part) => part.isIdle);
  }

  private async serve(connection: Connection): Promise<void> {
    this.clients++;
    for (let message; (message = await connection.receive()) && !this.leaving;) {
      const [id = '', ...words] = message;
      const request = decodeRequest(words);
      if (request instanceof UserError) connection.send(encodeReply(id, request));
      else void this.answer(connection, id, request);
    }
    this.clients--;
    if (!this.leaving) this.rolls.abandon(connection);
    if (!this.leaving) this.context.capture.openUnannounced();
    if (!this.leaving && this.clients === 0) this.context.launchers.endUnused(true);
    this.workEnded();
  }

  private async answer(connection: Connection, id: string, request: SupervisorRequest): Promise<void> {
    const [verb] = request;
    const progressed = (progress: string): void => connection.send(encodeReply(id, { progress }));
    const launches = verb === 'start' || verb === 'roll';
    if (launches) this.starts++;
    const reply = await this.carryOut(request, connection, progressed).catch((error: Error) => error);
    // The caller goes on to read the record.
    if (launches || verb === 'stop' || verb === 'end roll' || verb === 'run') await this.context.flushed();
    connection.send(encodeReply(id, reply ?? ''));
    if (launches) this.starts--;
    if (verb !== 'reexec' && verb !== 'resign') return;
    await pollUntil(this.context.clock, LEAVING_PATIENCE_MS, () => this.starts === 0);
    await this.leave(verb === 'reexec' ? 'reexec' : 'finish');
  }

  private async carryOut(
    request: SupervisorRequest,
    caller: Connection,
    progressed: (text: string) => void,
  ): Promise<string | void> {
    const { context, runs } = this;
    const isBehind = (): boolean => caller.unsentBytes > MOST_UNSENT_BYTES;
    switch (request[0]) {
      case 'start':
        return runs.start({ service: request[1], token: request[2] }, progressed);
      case 'roll': {
        const [, service, token, daemon] = request;
        return this.rolls.roll({ service, token }, JSON.parse(daemon) as SupervisedDaemon, caller, progressed);
      }
      case 'end roll':
        return this.rolls.end(request[1]);
      case 'run':
        return JSON.stringify(
          await runs.runJob(request[1], request[2], (output) => progressed(JSON.stringify(output)), isBehind),
        );
      case 'withdraw run':
        return runs.withdrawRun(request[1], request[2]);
      case 'attach':
        return runs.terminalOf(request[1]).attach({
          show: (shown) => progressed(JSON.stringify(shown)),
          isBehind,
          closed: caller.closed,
        });
      case 'type':
        return runs.terminalOf(request[1]).type(Buffer.from(JSON.parse(request[2]) as string, 'latin1'));
      case 'resize':
        return runs.terminalOf(request[1]).resize(Number(request[2]), Number(request[3]));
      case 'stop':
        return runs.stop(
          { service: request[1], token: request[3] },
          (JSON.parse(request[2]) as HowToStop | null) ?? undefined,
        );
      case 'signal':
        return runs.signal(request[1], Number(request[2]));
      case 'capture':
        return request.slice(1).forEach((path) => context.capture.open(path));
      case 'watch':
        return this.watchers.watchFilesOf(request[1]);
      case 'flush':
        runs.recordStops();
        context.capture.drain();
        this.watchers.refresh();
        await context.flushed();
        return this.isIdle ? 'idle' : 'busy';
      case 'close unused sockets':
        return context.sockets.closeUnwanted();
      case 'serve notify socket':
        return this.unsupervisedSockets.accept(request[1], JSON.parse(request[2]) as NotifyNote, request[3]);
      case 'ping':
        return JSON.stringify(infoOf(context.attributes));
    }
  }

  private workEnded(): void {
    if (this.clients === 0 && !this.leaving) this.runs.recordStops();
    if (this.clients === 0) this.collectGarbageSoon();
    if (this.starts === 0 && !this.leaving) this.context.launchers.endUnused(false);
    this.leaveIfIdle();
  }

  /** A burst of work leaves garbage that an idle process would keep for good. */
  private collectGarbageSoon(): void {
    this.collecting ??= this.context.clock.after(GARBAGE_DELAY_MS, () => {
      this.collecting = undefined;
      globalThis.gc?.();
      native.trimHeap();
    });
  }

  private leaveIfIdle(): void {
    if (this.clients > 0) return;
    setImmediate(() => this.clients === 0 && this.isIdle && void this.leave('finish'));
  }

  private async leave(how: Leaving): Promise<void> {
    // Both were sent SIGTERM, and ours came first.
    if (how === 'finish' && this.leaving === 'restart') this.leaving = how;
    if (this.leaving) return;
    this.leaving = how;
    const { context } = this;
    if (how === 'finish' && this.isIdle) context.launchers.endUnused(true);
    await context.capture.finish();
    this.runs.recordStops();
    await within(context.clock, LEAVING_PATIENCE_MS, context.flushed());
    context.store.close();
    // This process becomes the keeper, so the daemons keep their parent.
    if (this.leaving === 'replace keeper') become(keeperLaunch(context.root, LISTENER_FD, LOCK_FD));
    if (this.leaving === 'finish') [context.files.socket, supervisorFile(context.root)].forEach(removeFile);
    if (this.leaving !== 'restart') this.keeper.say(this.leaving);
    process.exit(0);
  }
}
