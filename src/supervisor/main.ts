/** The resident process: its socket, its keeper, and when it leaves. */
import type { SupervisorRequest } from '../engine/supervisor-client';
import { LISTENER_FD, LOCK_FD, keeperLaunch } from '../engine/supervisor-launch';
import { UserError, messageOf } from '../model/errors';
import { supervisorFile } from '../process/condition';
import { Logs } from '../store/logs';
import { openStore } from '../store/open-store';
import { systemClock } from '../system/clock';
import { removeFile, replaceFile, tolerant } from '../system/files';
import { Keeper } from '../system/keeper';
import { SIGNAL } from '../system/process-handle';
import { identify } from '../system/processes';
import type { Root } from '../system/root';
import { acceptConnections, type Connection } from '../system/sockets';
import { become } from '../system/spawn';
import { Supervisor } from './supervisor';

/** The log that the supervisor's own troubles go to. */
const OWN_LOG = 'unitrc-supervisor';

class Resident {
  private readonly supervisor: Supervisor;
  private clients = 0;
  private leaving = false;

  constructor(
    private readonly root: Root,
    private readonly keeper: Keeper,
  ) {
    const store = openStore(root, (message) => this.complain(message));
    this.supervisor = new Supervisor(root, systemClock, store, () => this.leaveIfIdle());
  }

  run(): void {
    const { root, keeper, supervisor } = this;
    const names = [process.pid, process.ppid].map(identify).map(({ pid, startTime }) => `${pid} ${startTime}\n`);
    tolerant(() => replaceFile(supervisorFile(root), names.join('')));
    // Whoever sends SIGTERM to us is taking the machine down, and the daemons are theirs to end.
    const terminated = (): void => void this.leave('finish');
    process.on('SIGTERM', terminated);
    process.on('uncaughtException', (error) => {
      this.complain(error.stack ?? error.message);
      process.exit(1);
    });
    keeper.listen(
      {
        signalled: (signal) => signal === SIGNAL.TERM && terminated(),
        reaped: (pid, exit) => supervisor.reaped(pid, exit),
      },
      () => void this.leave('replace keeper'),
    );
    supervisor.resume();
    acceptConnections(LISTENER_FD, (connection) => void this.serve(connection));
    keeper.say('ready');
    // Whoever started us has connected already, or will start another.
    systemClock.after(1000, () => this.leaveIfIdle());
  }

  private complain(message: string): void {
    new Logs(this.root).append(
      OWN_LOG,
      'stderr',
      systemClock.wall(),
      Buffer.from(message).toString('latin1').split('\n'),
    );
  }

  private async serve(connection: Connection): Promise<void> {
    this.clients++;
    for (let message; (message = await connection.receive()) && !this.leaving;) {
      const [id = '', ...request] = message;
      const answering =
        request[0] === 'reexec' ? Promise.resolve() : this.supervisor.answer(request as SupervisorRequest);
      void answering.then(
        (text) => connection.send([id, 'ok', text ?? '']),
        (error: unknown) => connection.send([id, 'error', messageOf(error)]),
      );
      if (request[0] === 'reexec') setImmediate(() => void this.leave('reexec'));
    }
    this.clients--;
    this.leaveIfIdle();
  }

  private leaveIfIdle(): void {
    setImmediate(() => this.clients === 0 && this.supervisor.isIdle && void this.leave('finish'));
  }

  private async leave(how: 'finish' | 'reexec' | 'replace keeper'): Promise<void> {
    if (this.leaving) return;
    this.leaving = true;
    const { root, supervisor, keeper } = this;
    await supervisor.capture.finish();
    supervisor.store.close();
    // This process becomes the keeper, so the daemons keep their parent.
    if (how === 'replace keeper') become(keeperLaunch(root, LISTENER_FD, LOCK_FD));
    if (how === 'finish') [supervisor.files.socket, supervisorFile(root)].forEach(removeFile);
    keeper.say(how);
    process.exit(0);
  }
}

export function runSupervisor(root: Root): void {
  const keeper = Keeper.above();
  if (!keeper) throw new UserError('the supervisor is started by the commands that need it');
  new Resident(root, keeper).run();
}
