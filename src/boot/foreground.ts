/** What a container's init and `unitrc up` have in common: logs on the output, critical services, a second Ctrl-C. */
import type { Workspace } from '../catalog/workspace';
import { messageOf } from '../model/errors';
import type { ServiceEvent } from '../model/state';
import { processesOf } from '../process/identity';
import { EventFeed } from '../query/event-feed';
import { HistorySource } from '../query/event-sources';
import type { Terminal } from '../report/terminal';
import { History } from '../store/history';
import { openStore } from '../store/open-store';
import type { Store } from '../store/store';
import type { Cancel } from '../system/clock';
import { killTree } from '../system/process-handle';
import { findCriticalFailure } from './critical';
import { streamLogs } from './log-stream';
import type { StepQueue } from './step-queue';
import { stepsToEnd } from './steps';

/** npm passes on a Ctrl-C that the terminal has sent to us too. */
const DUPLICATE_MS = 500;

export class Foreground {
  private readonly store: Store;
  private readonly feed: EventFeed;
  private checking = Promise.resolve();
  private readonly stopStreaming: Cancel;
  private lastInterruption = -Infinity;

  constructor(
    private readonly workspace: Workspace,
    private readonly terminal: Terminal,
    private readonly queue: StepQueue,
  ) {
    terminal.stopWaitingForRoom();
    const warn = (message: string): void => terminal.warn(message);
    this.store = openStore(workspace.root, warn);
    const lastOldEvent = queue.checkpoint.lastOldEvent ?? new History(this.store, workspace.clock).latest()?.id ?? 0;
    queue.update({ lastOldEvent });
    this.stopStreaming = streamLogs(workspace, terminal);
    const source = new HistorySource(workspace.root, this.store, workspace.clock, lastOldEvent);
    this.feed = new EventFeed(source, workspace.clock, (events) => {
      this.checking = this.checking
        .then(() => this.endIfCritical(events))
        .catch((error: unknown) => warn(`cannot check the critical services: ${messageOf(error)}`));
    });
  }

  /** Resolves when all that has happened so far has been acted on. */
  checkCritical(): Promise<void> {
    this.feed.catchUp();
    return this.checking;
  }

  private async endIfCritical(events: ServiceEvent[]): Promise<void> {
    const failure = !this.queue.isEnding && (await findCriticalFailure(this.workspace.root, this.store, events));
    if (failure && this.queue.replace(stepsToEnd('poweroff', 1)))
      this.terminal.error(`${failure.service} is critical and has failed (${failure.cause}); stopping every service`);
  }

  /** The first stops the services in order. Another kills whatever the stop is waiting for. */
  interrupted(): void {
    const now = this.workspace.clock.now();
    if (now - this.lastInterruption < DUPLICATE_MS) return;
    this.lastInterruption = now;
    if (this.queue.replace(stepsToEnd('poweroff')))
      return this.terminal.info('Stopping the services; Ctrl-C again kills those that take too long');
    for (const { name, lock, daemons } of this.store.all()) {
      if (!lock) continue;
      this.terminal.warn(`killing ${name}`);
      const running = daemons.flatMap((daemon) => processesOf(name, daemon));
      for (const id of running.length > 0 || !lock.runner ? running : [lock.runner]) killTree(id);
    }
  }

  close(): void {
    this.feed.close();
    this.stopStreaming();
    this.store.close();
  }
}
