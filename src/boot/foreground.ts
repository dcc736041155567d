/** What a container's init and `unitrc up` have in common: the output, news of the services, and Ctrl-C. */
import type { Workspace } from '../catalog/workspace';
import { saveEventsInBackground } from '../control/follow-up';
import { isPassing, messageOf } from '../model/errors';
import type { Exit } from '../model/launch';
import type { ServiceEvent } from '../model/state';
import { EventFeed } from '../query/event-feed';
import { HistorySource } from '../query/event-sources';
import { announce } from '../report/events';
import type { Terminal } from '../report/terminal';
import { History } from '../store/history/history';
import { openStore } from '../store/open-store';
import type { Store } from '../store/records/store';
import { RETRY_MS, persistently } from '../system/clock';
import { Failures, finalFailures, findCriticalFailure } from './failures';
import { killDaemons, killScript } from './killing';
import { Output } from './output';
import type { StepQueue } from './step-queue';
import { stepsToEnd } from './steps';

/** npm passes on a Ctrl-C that the terminal has sent to us too. */
const DUPLICATE_MS = 500;
const MOST_ORPHANS = 1024;
/** While it waits for the store, this process hears no order to stop. The feed tries again. */
const LOCK_PATIENCE_MS = 1000;

export class Foreground {
  readonly output: Output;
  readonly store: Store;
  /** Called after each change in the store. */
  changed?: () => void;
  /** Called once a daemon has ended by itself, and is not respawned. */
  daemonEnded?: () => void;
  private readonly lastKinds = new Map<string, ServiceEvent['kind']>();
  private readonly feed: EventFeed;
  private readonly failures = new Failures();
  /** How the latest orphans ended, by pid. */
  readonly orphans = new Map<number, Exit>();
  private checking = Promise.resolve();
  private lastInterruption = -Infinity;

  constructor(
    private readonly workspace: Workspace,
    private readonly terminal: Terminal,
    private readonly queue: StepQueue,
    hasCommand = false,
  ) {
    const { root, clock } = workspace;
    this.output = new Output(workspace, terminal, hasCommand);
    this.store = openStore(root, terminal.warn, { patienceMs: LOCK_PATIENCE_MS });
    saveEventsInBackground(root, this.store, clock);
    const isResumed = queue.checkpoint.lastOldEvent !== undefined;
    if (!isResumed) queue.update({ lastOldEvent: new History(this.store, clock).latest()?.id ?? 0 });
    const source = new HistorySource(root, this.store, clock, queue.checkpoint.lastOldEvent);
    this.feed = new EventFeed(source, clock, (events) => this.handle(events), {
      reportsEarlierExits: isResumed,
      exitOfOrphan: (pid) => this.orphans.get(pid),
    });
  }

  /** Resolves when all that has happened so far has been acted on. */
  catchUp(): Promise<void> {
    this.feed.catchUp();
    return this.checking;
  }

  /** Names the services that have failed since this process began. Undefined when none has. */
  describeFailures(): string | undefined {
    return this.failures.describe(this.workspace.root, this.store);
  }

  reaped(pid: number, exit: Exit): void {
    this.orphans.delete(pid);
    const [oldest = 0] = this.orphans.set(pid, exit).keys();
    if (this.orphans.size > MOST_ORPHANS) this.orphans.delete(oldest);
  }

  /** The first Ctrl-C stops the services in order. A later one kills whatever the stop is waiting for, among `only`. */
  interrupted(only?: string[]): void {
    const now = this.workspace.clock.now();
    if (now - this.lastInterruption < DUPLICATE_MS) return;
    this.lastInterruption = now;
    if (this.queue.replace(stepsToEnd('poweroff')))
      return this.terminal.info('Stopping the services; Ctrl-C again kills those that take too long');
    for (const record of this.store.all().filter(({ name, lock }) => lock && (!only || only.includes(name)))) {
      this.terminal.warn(`killing ${record.name}`);
      void persistently(
        this.workspace.clock,
        () => killDaemons(this.store, record, 'at a second Ctrl-C') || killScript(record),
      );
    }
  }

  /** Stops the services and ends with status 1, unless a shutdown has begun. */
  fail(reason: string): void {
    if (this.queue.replace(stepsToEnd('poweroff', 1)))
      this.output.afterLogs(() => this.terminal.error(`${reason}; stopping every service`));
  }

  close(isReplaced = false): void {
    this.feed.close();
    if (isReplaced) this.output.closeForSuccessor();
    else this.output.close();
    this.store.close();
  }

  private handle(events: ServiceEvent[]): void {
    this.failures.note(events);
    // Our own `openrc` shows its starts and stops itself.
    const isEntering = this.queue.checkpoint.steps[0]?.kind === 'enter';
    for (const event of events) {
      const [level, text = ''] = announce(event, !isEntering) ?? [];
      if (level) this.output.afterLogs(() => this.terminal[level](text), event.service);
    }
    this.checkFailures(events);
    void persistently(this.workspace.clock, () => this.changed?.());
  }

  private checkFailures(events: ServiceEvent[], isRetry = false): void {
    this.checking = this.checking
      .then(() => this.actOnFailures(events))
      .catch((error: unknown) => {
        if (!isRetry) this.terminal.warn(`cannot check the critical services: ${messageOf(error)}`);
        if (isPassing(error)) this.workspace.clock.after(RETRY_MS, () => this.checkFailures(events, true));
      });
  }

  private async actOnFailures(events: ServiceEvent[]): Promise<void> {
    const { queue, store } = this;
    const { root } = this.workspace;
    const failures = queue.isEnding ? [] : finalFailures(root, store, events);
    const critical = await findCriticalFailure(root, store, failures);
    if (critical) this.fail(`${critical.service} is critical and has failed (${critical.cause})`);
    if (events.length === 0) return;
    const failed = new Set(queue.checkpoint.failed);
    for (const { service, kind } of events) if (kind === 'starting') failed.delete(service);
    for (const { service } of failures) failed.add(service);
    queue.update({ lastOldEvent: events.at(-1)?.id, failed: [...failed] });
    // Whoever starts or stops a service by hand sees the result, and needs the root in order to mend it.
    let hasEnded = failures.some(({ kind }) => kind !== 'start failed');
    for (const { service, kind } of events) {
      hasEnded ||= kind === 'stopped' && this.lastKinds.get(service) === 'exited';
      this.lastKinds.set(service, kind);
    }
    if (hasEnded) this.daemonEnded?.();
  }
}
