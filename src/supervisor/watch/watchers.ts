/** What the supervisor does for services that it need not supervise: it tells plugins of incidents, and watches files. */
import { listPlugins } from '../../catalog/plugin-files';
import { SYSTEM_PATH } from '../../catalog/script-host';
import { incidentHookOf } from '../../model/hooks';
import { NO_CHANNELS, type Environment } from '../../model/launch';
import type { ServiceEvent } from '../../model/state';
import { EventFeed } from '../../query/event-feed';
import { HistorySource } from '../../query/event-sources';
import type { Records } from '../../store/records/records';
import type { Store } from '../../store/records/store';
import type { WriteBatch } from '../../store/records/write-batch';
import type { SupervisionFiles } from '../../store/supervision-files';
import { WatchFiles } from '../../store/watch-files';
import { persistently, type Clock } from '../../system/clock';
import { close } from '../../system/descriptors';
import { bestEffort } from '../../system/files';
import { NATIVE_FOLDER, NODE_HINT } from '../../system/home';
import type { Root } from '../../roots/root';
import { spawnSimple } from '../../system/spawn';
import type { Capture } from '../output/capture';
import { FileWatches, type WatcherContext } from './file-watches';

/** The log of what plugins print. */
const PLUGINS_LOG = 'unitrc-plugins';

export class Watchers implements WatcherContext {
  readonly store: Store;
  readonly batch: WriteBatch;
  private readonly files: FileWatches;
  /** Open only while there are plugins or watched files, since it wakes at every change of the store. */
  private feed?: EventFeed;
  private hasPlugins = false;
  /** The ids of the first and the last incident that the plugins have not been told of. */
  private untold?: [number, number];
  private isTelling = false;
  private isResuming = false;
  private wasIdle = true;

  constructor(
    readonly root: Root,
    readonly clock: Clock,
    { store, history, batch }: Records,
    private readonly supervisor: { files: SupervisionFiles; capture: Capture; workEnded: () => void },
  ) {
    this.store = store;
    this.batch = batch;
    this.files = new FileWatches(this);
    // A plugin may have been installed since the last command.
    history.noted = (id) => clock.after(0, () => this.refresh(id - 1));
  }

  get isIdle(): boolean {
    const watchesDaemons = this.hasPlugins && this.feed?.isWatchingDaemons;
    return this.files.isIdle && !this.isTelling && !this.isResuming && !watchesDaemons;
  }

  async resume(): Promise<void> {
    this.refresh();
    this.isResuming = true;
    await persistently(this.clock, () => this.files.resume());
    this.isResuming = false;
    this.refresh();
  }

  async watchFilesOf(service: string): Promise<void> {
    await this.files.begin(service);
    this.refresh();
  }

  /** Brings `isIdle` up to date. If the feed has to be opened, it begins after the event whose id is `after`. */
  refresh(after?: number): void {
    void persistently(this.clock, () => this.openOrCloseFeed(after));
  }

  private openOrCloseFeed(after?: number): void {
    const { root, store, clock } = this;
    this.hasPlugins = listPlugins(root).length > 0;
    if (!this.hasPlugins && this.files.isIdle) return void (this.feed = void this.feed?.close());
    const listener = (events: ServiceEvent[]): void => this.handle(events);
    this.feed ??= new EventFeed(new HistorySource(root, store, clock, after), clock, listener, {
      reportsEarlierExits: true,
    });
    this.feed.catchUp(false);
  }

  workEnded(): void {
    this.refresh();
    this.supervisor.workEnded();
  }

  async run(argv: string[], env: Environment, log: string): Promise<unknown> {
    const { files, capture } = this.supervisor;
    const pipes = (['stdout', 'stderr'] as const).map((stream) =>
      bestEffort(() => files.makeHeldPipe({ service: log, stream, syslog: false, lasting: false })),
    );
    const channels = { ...NO_CHANNELS };
    pipes.forEach((pipe, index) => pipe && (channels[index + 1] = { kind: 'descriptor', fd: pipe.fd }));
    const child = bestEffort(() =>
      spawnSimple({
        program: `${NATIVE_FOLDER}/command`,
        argv,
        env: { PATH: SYSTEM_PATH, ...env, ...this.root.selector, ...NODE_HINT },
        newSession: true,
        channels,
      }),
    );
    for (const { path, fd } of pipes.flatMap((pipe) => pipe ?? [])) {
      capture.open(path);
      close(fd);
    }
    return child?.exited();
  }

  private handle(events: ServiceEvent[]): void {
    this.files.prune();
    for (const { id, kind } of this.hasPlugins ? events : [])
      if (incidentHookOf(kind)) this.untold = [Math.min(this.untold?.[0] ?? id, id), id];
    if (this.untold && !this.isTelling) void this.tellPlugins();
    if (this.isIdle && !this.wasIdle) this.supervisor.workEnded();
    this.wasIdle = this.isIdle;
  }

  /** Plugins run in a process of their own, where they cannot harm the supervisor. One at a time keeps the order. */
  private async tellPlugins(): Promise<void> {
    this.isTelling = true;
    for (let range; (range = this.untold);) {
      this.untold = undefined;
      const env = await persistently(this.clock, () => new WatchFiles(this.root).loadPluginEnvironment());
      await this.run(['tell-plugins', ...range.map(String)], env, PLUGINS_LOG);
    }
    this.isTelling = false;
    this.supervisor.workEnded();
  }
}
