/** The history across boots: what the archive holds, and then what has not been copied there yet. */
import type { ServiceEvent } from '../../model/state';
import type { Root } from '../../roots/root';
import type { Store } from '../records/store';
import { Archive, progressOf } from './archive';
import { bootRows } from './boots';
import { selectEvents, type EventFilter } from './event-table';

/** In milliseconds since 1970. `ended` is when the next one began. */
export interface Boot {
  began: number;
  ended?: number;
}

export class FullHistory {
  private readonly archive: Archive;

  constructor(
    root: Root,
    private readonly store: Store,
  ) {
    this.archive = new Archive(root, store.warn);
  }

  /** The oldest first, and the present one last. For a user's services, each new run folder is one. */
  boots(): Boot[] {
    const rows = [...(this.archive.read(bootRows) ?? []), ...this.store.use(bootRows)];
    const present = rows.at(-1);
    const earlier = new Map(rows.flatMap(({ key, began }) => (key === present?.key ? [] : [[key, began] as const])));
    const [first = 0, ...later] = [...earlier.values(), present?.began].flatMap((began) => began ?? []);
    return [first, ...later].map((began, index) => ({ began, ended: later[index] }));
  }

  /** The oldest first. An `id` is of the table that the event came from, and says nothing of its order. */
  events(filter: Omit<EventFilter, 'after' | 'upTo'> = {}): ServiceEvent[] {
    const boots = this.store.use(bootRows);
    const { copied = 0, events = [] } =
      this.archive.read((archive) => {
        const { copied, upTo } = progressOf(archive, boots);
        return { copied, events: selectEvents(archive, { ...filter, upTo }) };
      }) ?? {};
    const all = events.concat(this.store.use((database) => selectEvents(database, { ...filter, after: copied })));
    return all.slice(Math.max(0, all.length - (filter.count ?? Infinity)));
  }
}
