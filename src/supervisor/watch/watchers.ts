/** What the supervisor does for services that it need not supervise: it tells plugins of incidents, and watches files. */
import { listPlugins } from '../../catalog/plugin-files';
import { incidentHookOf } from '../../model/hooks';
import type { ServiceEvent } from '../../model/state';
import { EventFeed } from '../../query/event-feed';
import { HistorySource } from '../../query/event-sources';
import { WatchFiles } from '../../store/watch-files';
import { persistently } from '../../system/clock';
import type { SupervisorContext } from '../context';
import { FileWatches, runLogged } from './file-watches';

/** The log of what plugins print. */
const PLUGINS_LOG = 'unitrc-plugins';

export class Watchers {
  private readonly files: FileWatches;
  /** Open only while there are plugins or watched files, since it wakes at every change of the store. */
  private feed?: EventFeed;
  private hasPlugins = false;
  /** The ids of the first and the last incident that the plugins have not been told of. */
  private untold?: [number, number];
  private isTelling = false;
  private isResuming = false;
  private wasIdle = true;

  constructor(private readonly context: SupervisorContext) {
    this.files = new FileWatches(context, () => {
      this.refresh();
      context.workEnded();
    });
    // A plugin may have been installed since the last command.
    context.store.eventListeners.push((id) => context.clock.after(0, () => this.refresh(id - 1)));
  }

  get isIdle(): boolean {
    const watchesDaemons = this.hasPlugins && this.feed?.isWatchingDaemons;
    return this.files.isIdle && !this.isTelling && !this.isResuming && !watchesDaemons;
  }

  async resume(): Promise<void> {
    this.refresh();
    this.isResuming = true;
    await persistently(this.context.clock, () => this.files.resume());
    this.isResuming = false;
    this.refresh();
  }

  async watchFilesOf(service: string): Promise<void> {
    await this.files.begin(service);
    this.refresh();
  }

  /** Brings `isIdle` up to date. If the feed has to be opened, it begins after the event whose id is `after`. */
  refresh(after?: number): void {
    void persistently(this.context.clock, () => this.openOrCloseFeed(after));
  }

  private openOrCloseFeed(after?: number): void {
    const { root, store, clock } = this.context;
    this.hasPlugins = listPlugins(root).length > 0;
    if (!this.hasPlugins && this.files.isIdle) return void (this.feed = void this.feed?.close());
    const listener = (events: ServiceEvent[]): void => this.handle(events);
    this.feed ??= new EventFeed(new HistorySource(root, store, clock, after), clock, listener, {
      reportsEarlierExits: true,
    });
    this.feed.catchUp(false);
  }

  private handle(events: ServiceEvent[]): void {
    this.files.prune();
    for (const { id, kind } of this.hasPlugins ? events : [])
      if (incidentHookOf(kind)) this.untold = [Math.min(this.untold?.[0] ?? id, id), id];
    if (this.untold && !this.isTelling) void this.tellPlugins();
    if (this.isIdle && !this.wasIdle) this.context.workEnded();
    this.wasIdle = this.isIdle;
  }

  /** Plugins run in a process of their own, where they cannot harm the supervisor. One at a time keeps the order. */
  private async tellPlugins(): Promise<void> {
    this.isTelling = true;
    for (let range; (range = this.untold);) {
      this.untold = undefined;
      const env = await persistently(this.context.clock, () =>
        new WatchFiles(this.context.root).loadPluginEnvironment(),
      );
      await runLogged(this.context, ['tell-plugins', ...range.map(String)], env, PLUGINS_LOG);
    }
    this.isTelling = false;
    this.context.workEnded();
  }
}
