/** The supervisor's process: it serves its socket, listens to its keeper, and exits when idle. */
import { keeperLaunch } from '../control/keeper-launch';
import { LISTENER_FD, LOCK_FD, decodeRequest, encodeReply } from '../control/protocol';
import { UserError, isPassing, messageOf } from '../model/errors';
import { supervisorFile } from '../process/supervisor-file';
import { Logs } from '../store/logs/logs';
import { openStore } from '../store/open-store';
import { RETRY_MS, block, pollUntil, systemClock, within } from '../system/clock';
import { bestEffort, removeFile, replaceFile } from '../system/files';
import { Keeper } from '../system/keeper';
import { SIGNAL } from '../system/process-handle';
import { identify } from '../system/processes';
import type { Root } from '../roots/root';
import { acceptConnections, type Connection } from '../system/sockets';
import { become } from '../system/spawn';
import { idleGc } from './idle-gc';
import { OWN_LOG, Supervisor } from './supervisor';

/** A start or a queued record is better finished than taken over, so a supervisor that leaves waits a while for it. */
const LEAVING_PATIENCE_MS = 5000;
/** The supervisor seldom reads a record twice, and would hold each for as long as it runs. */
const MOST_PARSED_RECORDS = 32;

type Leaving = 'finish' | 'restart' | 'reexec' | 'replace keeper';

function logError(root: Root, message: string): void {
  new Logs(root).append(OWN_LOG, 'stderr', systemClock.wall(), Buffer.from(message).toString('latin1').split('\n'));
}

/** The keeper starts another, which takes over from what is on record. */
function crash(root: Root, keeper: Keeper, error: unknown): never {
  logError(root, (!isPassing(error) && error instanceof Error && error.stack) || messageOf(error));
  if (isPassing(error)) {
    // The keeper gives up on a supervisor that keeps failing to start. That must not come of an error that passes.
    keeper.say('ready');
    block(4 * RETRY_MS);
  }
  process.exit(1);
}

class Server {
  private readonly supervisor: Supervisor;
  private readonly collectGarbage = idleGc(systemClock);
  private clients = 0;
  private starts = 0;
  private leaving?: Leaving;

  constructor(
    private readonly root: Root,
    private readonly keeper: Keeper,
  ) {
    const store = openStore(root, (message) => logError(root, message), {
      mostParsed: MOST_PARSED_RECORDS,
      patienceMs: 0,
    });
    this.supervisor = new Supervisor(root, systemClock, store, () => this.workEnded());
  }

  run(): void {
    const { root, keeper, supervisor } = this;
    const names = [process.pid, process.ppid].map(identify).map(({ pid, startTime }) => `${pid} ${startTime}\n`);
    bestEffort(() => replaceFile(supervisorFile(root), names.join('')));
    // `pkill node` is not meant for us: the keeper starts another. And on SIGUSR1 Node would open its debugger.
    process.on('SIGTERM', () => void this.leave('restart'));
    process.on('SIGUSR1', () => {});
    keeper.listen(
      {
        // Whoever sends SIGTERM to the keeper is taking the machine down, and the daemons are theirs to end.
        signalled: (signal) => signal === SIGNAL.TERM && void this.leave('finish'),
        reaped: (pid, exit) => supervisor.reaped(pid, exit),
      },
      () => void this.leave('replace keeper'),
    );
    keeper.catchUp();
    if (this.leaving) return;
    supervisor.resume();
    acceptConnections(LISTENER_FD, (connection) => void this.serve(connection));
    keeper.say('ready');
    // Whoever started us has connected already, or will start another.
    systemClock.after(1000, () => this.leaveIfIdle());
  }

  private async serve(connection: Connection): Promise<void> {
    this.clients++;
    for (let message; (message = await connection.receive()) && !this.leaving;) {
      const { id, request } = decodeRequest(message);
      if (request instanceof UserError) {
        connection.send(encodeReply(id, request));
        continue;
      }
      const [verb] = request;
      const asksToExit = verb === 'reexec' || verb === 'resign';
      if (verb === 'start') this.starts++;
      void (
        asksToExit
          ? Promise.resolve()
          : this.supervisor.answer(request, (progress) => connection.send(encodeReply(id, { progress })))
      )
        .then(
          (text) => connection.send(encodeReply(id, text ?? '')),
          (error: Error) => connection.send(encodeReply(id, error)),
        )
        .then(async () => {
          if (verb === 'start') this.starts--;
          if (!asksToExit) return;
          await pollUntil(systemClock, LEAVING_PATIENCE_MS, () => this.starts === 0);
          await this.leave(verb === 'reexec' ? 'reexec' : 'finish');
        });
    }
    this.clients--;
    if (!this.leaving) this.supervisor.capture.openUnannounced();
    if (!this.leaving && this.clients === 0) this.supervisor.launchers.endUnused(true);
    this.workEnded();
  }

  private workEnded(): void {
    if (this.clients === 0 && !this.leaving) this.supervisor.unrecordedStops.record();
    if (this.clients === 0) this.collectGarbage();
    if (this.starts === 0 && !this.leaving) this.supervisor.launchers.endUnused(false);
    this.leaveIfIdle();
  }

  private leaveIfIdle(): void {
    if (this.clients > 0) return;
    setImmediate(() => this.clients === 0 && this.supervisor.isIdle && void this.leave('finish'));
  }

  private async leave(how: Leaving): Promise<void> {
    // Both were sent SIGTERM, and ours came first.
    if (how === 'finish' && this.leaving === 'restart') this.leaving = how;
    if (this.leaving) return;
    this.leaving = how;
    const { root, supervisor, keeper } = this;
    if (how === 'finish' && supervisor.isIdle) supervisor.launchers.endUnused(true);
    await supervisor.capture.finish();
    supervisor.unrecordedStops.record();
    await within(systemClock, LEAVING_PATIENCE_MS, supervisor.batch.flushed());
    supervisor.store.close();
    // This process becomes the keeper, so the daemons keep their parent.
    if (this.leaving === 'replace keeper') become(keeperLaunch(root, LISTENER_FD, LOCK_FD));
    if (this.leaving === 'finish') [supervisor.files.socket, supervisorFile(root)].forEach(removeFile);
    if (this.leaving !== 'restart') keeper.say(this.leaving);
    process.exit(0);
  }
}

export function runSupervisor(root: Root): void {
  const keeper = Keeper.above();
  if (!keeper) throw new UserError('the supervisor is started by the commands that need it');
  // Ahead of the handler that every command has, which would exit first.
  process.prependListener('uncaughtException', (error) => crash(root, keeper, error));
  try {
    new Server(root, keeper).run();
  } catch (error) {
    if (isPassing(error)) crash(root, keeper, error);
    throw error;
  }
}
