import { FIRST_SOCKET_FD } from '../../model/activation';
import type { Launch } from '../../model/launch';
import type { Cancel, Clock } from '../../system/clock';
import type { HeldSocket } from './held-socket';
import type { SocketRequest, SocketTable } from './socket-table';

/** A program that exits sooner than this, with a client still waiting, may never accept it. */
const SHORT_RUN_MS = 1000;
const PAUSE_STEP_MS = 10;
const LONGEST_PAUSE_MS = 500;

/** One service's sockets: passes them to its program, and tells when a client is waiting. */
export class ServiceSockets {
  private sockets: HeldSocket[] = [];
  private launchedAt = -Infinity;
  private shortRuns = 0;

  constructor(
    private readonly table: SocketTable,
    private readonly clock: Clock,
    private readonly request: SocketRequest,
  ) {}

  /** Each launch calls it again, which replaces a socket that has been lost. */
  open(isStart = false): void {
    this.sockets = this.table.open(this.request, isStart);
  }

  /** As sd_listen_fds(3) describes. */
  passTo(launch: Launch): Launch {
    this.launchedAt = this.clock.now();
    this.open();
    const { group, listeners } = this.request;
    const channels = { ...launch.channels };
    this.sockets.forEach(({ fd }, index) => (channels[FIRST_SOCKET_FD + index] = { kind: 'descriptor', fd }));
    const names = listeners.map(({ name = group.replaceAll(':', '_') }) => name).join(':');
    const env = { ...launch.env, LISTEN_FDS: String(listeners.length), LISTEN_FDNAMES: names };
    return { ...launch, channels, env, pidVariables: ['LISTEN_PID'] };
  }

  /** Calls `arrived` once. It does so at once if the sockets cannot be opened, so that the launch fails and says why. */
  awaitClient(arrived: () => void): Cancel {
    const cancels: Cancel[] = [];
    const cancel = (): void => cancels.splice(0).forEach((each) => each());
    try {
      this.open();
    } catch {
      return this.clock.after(0, arrived);
    }
    const isShort = this.clock.now() - this.launchedAt < SHORT_RUN_MS && this.sockets.some((each) => each.hasClient);
    this.shortRuns = isShort ? this.shortRuns + 1 : 0;
    if (isShort) return this.clock.after(Math.min(this.shortRuns * PAUSE_STEP_MS, LONGEST_PAUSE_MS), arrived);
    const wake = (): void => {
      cancel();
      arrived();
    };
    for (const socket of this.sockets) cancels.push(socket.watchForClient(wake));
    return cancel;
  }

  release(): void {
    this.table.leave(this.request);
  }
}
