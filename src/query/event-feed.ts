/** The one way to learn what happens to a root's services. Between changes it sleeps in the kernel. */
import { isExpected } from '../model/errors';
import type { ServiceEvent } from '../model/state';
import type { Cancel, Clock } from '../system/clock';
import { watchFolders } from '../system/folder-watch';
import { DaemonWatch, type DaemonWatchOptions } from './daemon-watch';
import type { EventSource } from './event-sources';
import { bestEffort } from '../system/files';

/** Changes come in bursts, and one read serves them all. */
const BURST_MS = 10;
const RETRY_MS = 500;

/** With no events, something else may have changed, such as the runlevel or a mark. */
export type Listener = (events: ServiceEvent[]) => void;

export class EventFeed {
  private readonly daemons: DaemonWatch;
  private readonly stopWatching: Cancel;
  private cancelRead?: Cancel;
  private isClosed = false;
  /** How many reads in a row have failed. */
  private failures = 0;

  constructor(
    private readonly source: EventSource,
    private readonly clock: Clock,
    private readonly listener: Listener,
    options: DaemonWatchOptions = {},
  ) {
    this.stopWatching = watchFolders(clock, source.folders, () => this.readIn(BURST_MS));
    this.daemons = new DaemonWatch(source, clock, () => this.readIn(BURST_MS), options);
    // After an error, the first read goes on with it.
    bestEffort(() => this.daemons.update([]));
    this.readIn(BURST_MS);
  }

  /** Whether a daemon that has no supervisor may be running, and so could exit. */
  get isWatchingDaemons(): boolean {
    return !this.daemons.isEmpty || this.failures > 0;
  }

  /** Tells the listener now of all that has happened. By default it does not wait to see whether a daemon is replaced. */
  catchUp(reportsExitsAtOnce = true): void {
    if (!this.isClosed) this.listener(this.read(reportsExitsAtOnce));
  }

  close(): void {
    this.isClosed = true;
    this.stopWatching();
    this.cancelRead?.();
    this.daemons.close();
  }

  private read(reportsExitsAtOnce: boolean): ServiceEvent[] {
    let events: ServiceEvent[] = [];
    try {
      const readMore = (): void => {
        const fresh = this.source.read();
        events = events.concat(fresh);
        this.daemons.update(fresh.flatMap(({ service, kind }) => (kind === 'exited' ? [] : [service])));
      };
      readMore();
      if (this.daemons.reportExits(reportsExitsAtOnce)) readMore();
      this.failures = 0;
    } catch (error) {
      if (!isExpected(error)) throw error;
      // What could not be read now is still there later.
      this.failures++;
      this.readIn(Math.min(BURST_MS * this.failures, RETRY_MS));
    }
    return events;
  }

  private readIn(milliseconds: number): void {
    this.cancelRead ??= this.clock.after(milliseconds, () => {
      this.cancelRead = undefined;
      this.catchUp(false);
    });
  }
}
