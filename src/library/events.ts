import { signalName } from '../formats/scalars';
import type { ServiceEvent as StoredEvent } from '../model/state';
import { EventFeed } from '../query/event-feed';
import { HistorySource, MirrorSource } from '../query/event-sources';
import { mayOpenUnasked } from '../store/ownership';
import { systemClock } from '../system/clock';
import type { Root } from '../roots/root';
import { openQuietly } from './access';
import type { ServiceEvent } from './api';

export function toPublicEvent({ time, service, kind, cause, exit, pid }: StoredEvent): ServiceEvent {
  return {
    ...{ time: new Date(time), service, kind, cause },
    ...(exit && { status: exit.status }),
    ...(exit?.signal && { signal: signalName(exit.signal) }),
    ...(pid && { pid }),
  };
}

export function watchEvents(root: Root, listener: (event: ServiceEvent) => void): () => void {
  const store = mayOpenUnasked(root) ? openQuietly(root) : undefined;
  const source = store ? new HistorySource(root, store, systemClock) : new MirrorSource(root, systemClock);
  let isWatching = true;
  const feed = new EventFeed(source, systemClock, (events) => {
    // The listener itself may stop the watch.
    for (const event of events) if (isWatching) listener(toPublicEvent(event));
  });
  return () => {
    if (!isWatching) return;
    isWatching = false;
    feed.close();
    store?.close();
  };
}
