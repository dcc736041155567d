/** Where a feed's events come from: the history for a root's owner, and the mirror for any other user. */
import type { Exit } from '../model/launch';
import type { ServiceEvent, ServiceRecord } from '../model/state';
import { describeExit } from '../process/launching';
import { ACTIVE_STATES } from '../store/mirror/layout';
import { MirrorReader } from '../store/mirror/reader';
import { recordsOf, type Records } from '../store/records/records';
import type { Store } from '../store/records/store';
import type { Clock } from '../system/clock';
import { exists } from '../system/files';
import type { Root } from '../roots/root';

export interface EventSource {
  /** Each new event changes a file in one of these. */
  readonly folders: string[];
  /** What has happened since the last call. */
  read(): ServiceEvent[];
  /** The services that are not stopped. */
  active(): string[];
  recordOf(service: string): ServiceRecord;
  /** Makes an event of the exit of an unsupervised daemon. `gone` counts the service's daemons that no longer run. */
  recordExit?(service: string, gone: number, exit?: Exit): void;
}

export class HistorySource implements EventSource {
  readonly folders: string[];
  private readonly records: Records;
  private last?: ServiceEvent;

  /** It begins after the event whose id is `after`, or else after the latest. */
  constructor(
    private readonly root: Root,
    private readonly store: Store,
    clock: Clock,
    after?: number,
  ) {
    this.folders = [root.secret];
    this.records = recordsOf(store, clock, true);
    this.last = this.records.history.latest({ upTo: after });
  }

  read(): ServiceEvent[] {
    const { last } = this;
    const { history } = this.records;
    // Using the store would make the folder of a deleted project anew.
    if (!exists(this.root.secret)) return [];
    // SQLite writes its file before a commit can be seen. Taking the write lock waits for that.
    const fresh = this.store.transaction(() => {
      const [first, ...rest] = history.events({ after: (last?.id ?? 1) - 1 });
      // A database that was rebuilt counts from the beginning again.
      return last && first?.time === last.time ? rest : history.events();
    });
    this.last = fresh.at(-1) ?? last;
    return fresh;
  }

  active(): string[] {
    return this.store.all().flatMap(({ name, state }) => (state === 'stopped' ? [] : [name]));
  }

  recordOf(service: string): ServiceRecord {
    return this.store.get(service);
  }

  recordExit(service: string, gone: number, exit?: Exit): void {
    this.records.daemons.unsupervisedExited(service, gone, `it ${exit ? describeExit(exit) : 'exited'}`, exit);
  }
}

/** It shows changes of state with no cause, and misses a state that is over between two reads. */
export class MirrorSource implements EventSource {
  readonly folders: string[];
  private mirror: MirrorReader;

  constructor(
    private readonly root: Root,
    private readonly clock: Clock,
  ) {
    this.folders = [root.run, ...[...ACTIVE_STATES, 'failed', 'crashed'].map((name) => `${root.run}/${name}`)];
    this.mirror = new MirrorReader(root);
    // A reader lists each folder at its first use, and this one is to hold the states of now.
    this.mirror.active();
  }

  read(): ServiceEvent[] {
    const [before, now] = [this.mirror, new MirrorReader(this.root)];
    const active = new Set([...before.active(), ...now.active()]);
    this.mirror = now;
    return [...active]
      .filter((service) => before.stateOf(service) !== now.stateOf(service))
      .map((service) => ({ id: 0, time: this.clock.wall(), service, kind: now.stateOf(service), cause: '' }));
  }

  active(): string[] {
    return this.mirror.active();
  }

  recordOf(service: string): ServiceRecord {
    return this.mirror.glance(service);
  }
}
