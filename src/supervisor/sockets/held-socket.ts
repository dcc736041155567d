import { socketFileOf } from '../../model/activation';
import type { OpenSocket } from '../../store/socket-files';
import type { Cancel } from '../../system/clock';
import { bestEffort, removeFile } from '../../system/files';
import { socketFileId } from '../../system/listening';
import { native } from '../../system/native';
import { READABLE, watch, type Watch } from '../../system/poller';
import { withPlace } from '../../system/safe-path';

const POLLRDHUP = 0x2000;

/** One open socket of the table. `name` is that of its stored description, and of its descriptor in the holder. */
export class HeldSocket {
  /** The runs that have it open. During a roll, one service has two. */
  readonly openFor = new Set<{ service: string }>();
  private readonly waiting = new Set<() => void>();
  private watching?: Watch;

  constructor(
    readonly name: string,
    readonly fd: number,
    public stored: OpenSocket,
  ) {}

  /** No client can reach it, since its file was removed or replaced. */
  get hasLostItsFile(): boolean {
    return socketFileId(this.stored.address) !== this.stored.fileId;
  }

  /** A daemon has called shutdown(2) on it. A new listen(2) undoes that only for TCP. */
  get isShutDownForGood(): boolean {
    return this.stored.address.protocol !== 'tcp' && native.ready(this.fd, POLLRDHUP, 0) > 0;
  }

  get isWatched(): boolean {
    return this.waiting.size > 0;
  }

  get hasClient(): boolean {
    return native.ready(this.fd, READABLE, 0) > 0;
  }

  /** Calls `arrived` while a client is waiting, until the result is called. The client is left for the daemon. */
  watchForClient(arrived: () => void): Cancel {
    this.waiting.add(arrived);
    this.watching ??= watch(this.fd, () => this.waiting.forEach((each) => each()));
    return () => {
      this.waiting.delete(arrived);
      if (this.waiting.size > 0) return;
      this.watching?.stop();
      this.watching = undefined;
    };
  }

  /** Call it before the descriptor is closed. */
  withdraw(): void {
    const path = socketFileOf(this.stored.address);
    if (path !== undefined && !this.hasLostItsFile) bestEffort(() => withPlace(path, ({ entry }) => removeFile(entry)));
    this.watching?.stop();
  }
}
