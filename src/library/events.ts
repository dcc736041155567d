import type { ServiceEvent as StoredEvent } from '../model/state';
import { History } from '../store/history';
import { MirrorReader } from '../store/mirror-reader';
import { mayOpenUnasked } from '../store/ownership';
import { every, systemClock } from '../system/clock';
import { exists } from '../system/files';
import type { Root } from '../system/root';
import { guarded, isExpected, openQuietly } from './access';
import type { ServiceEvent } from './api';

const LOOK_MS = 100;

interface Source {
  /** What has happened since the last call. */
  read(): ServiceEvent[];
  close(): void;
}

export function published({ time, service, kind, cause }: StoredEvent): ServiceEvent {
  return { time: new Date(time), service, kind, cause };
}

function fromHistory(root: Root): Source {
  const store = openQuietly(root);
  const history = new History(store, systemClock, true);
  let last = history.events().at(-1);
  return {
    read() {
      // Using the store would make the folder of a deleted project anew.
      if (!exists(root.secret)) return [];
      const [first, ...rest] = history.events({ after: (last?.id ?? 1) - 1 });
      // A database that was rebuilt counts from the beginning again.
      const fresh = last && first?.time === last.time ? rest : history.events();
      last = fresh.at(-1) ?? last;
      return fresh.map(published);
    },
    close: () => store.close(),
  };
}

/** Any user can see states change, though not why, and not a state that is over between two looks. */
function fromMirror(root: Root): Source {
  let before = new MirrorReader(root);
  before.active();
  return {
    read() {
      const [earlier, now] = [before, new MirrorReader(root)];
      before = now;
      return [...new Set([...earlier.active(), ...now.active()])]
        .filter((service) => earlier.stateOf(service) !== now.stateOf(service))
        .map((service) => ({ time: new Date(), service, kind: now.stateOf(service), cause: '' }));
    },
    close() {},
  };
}

export function watchEvents(root: Root, listener: (event: ServiceEvent) => void): () => void {
  const source = guarded(() => (mayOpenUnasked(root) ? fromHistory(root) : fromMirror(root)));
  let isWatching = true;
  const read = (): ServiceEvent[] => {
    try {
      return source.read();
    } catch (error) {
      // What could not be read now is still there at the next look.
      if (isExpected(error)) return [];
      throw error;
    }
  };
  const cancel = every(systemClock, LOOK_MS, () => read().forEach((event) => isWatching && listener(event)));
  return () => {
    if (!isWatching) return;
    isWatching = false;
    cancel();
    source.close();
  };
}
