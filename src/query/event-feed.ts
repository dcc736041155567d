/** The one way to learn what happens to a root's services. Between changes it sleeps in the kernel. */
import { isExpected } from '../model/errors';
import type { ServiceEvent } from '../model/state';
import type { Cancel, Clock } from '../system/clock';
import { watchFolders } from '../system/folder-watch';
import { DaemonWatch } from './daemon-watch';
import type { EventSource } from './event-sources';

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

  constructor(
    private readonly source: EventSource,
    private readonly clock: Clock,
    private readonly listener: Listener,
  ) {
    this.stopWatching = watchFolders(clock, source.folders, () => this.readIn(BURST_MS));
    this.daemons = new DaemonWatch(source, clock, () => this.readIn(BURST_MS));
    this.readIn(BURST_MS);
  }

  /** Tells the listener now of all that has happened so far. */
  catchUp(): void {
    if (this.isClosed) return;
    const events = this.read();
    this.listener(events);
  }

  close(): void {
    this.isClosed = true;
    this.stopWatching();
    this.cancelRead?.();
    this.daemons.close();
  }

  private read(): ServiceEvent[] {
    let events: ServiceEvent[] = [];
    try {
      events = this.source.read();
      this.daemons.update(events.map(({ service }) => service));
    } catch (error) {
      if (!isExpected(error)) throw error;
      // What could not be read now is still there later.
      this.readIn(RETRY_MS);
    }
    return events;
  }

  private readIn(milliseconds: number): void {
    this.cancelRead ??= this.clock.after(milliseconds, () => {
      this.cancelRead = undefined;
      this.catchUp();
    });
  }
}
