/** Tracks the services that failed, so that a start with failures is not reported as a success. */
import { wasCutShort } from '../model/failure';
import type { ServiceEvent } from '../model/state';
import { statusOf } from '../query/status';
import type { Store } from '../store/records/store';
import type { Root } from '../roots/root';
import { bestEffort } from '../system/files';

/** Nothing will start the service again unless it is asked to. */
export function isFinalFailure({ kind, reason }: ServiceEvent): boolean {
  return kind === 'failed' || (kind === 'start failed' && !wasCutShort(reason));
}

export class Failures {
  private readonly failed = new Set<string>();

  /** A daemon that died counts as failed even if it was respawned, since it may be dying over and over. */
  note(events: ServiceEvent[]): void {
    for (const { service, kind, exit } of events) {
      if (kind === 'starting') this.failed.delete(service);
      if (kind === 'start failed' || kind === 'failed' || (kind === 'exited' && exit?.status !== 0))
        this.failed.add(service);
    }
  }

  add(services: string[]): void {
    for (const service of services) this.failed.add(service);
  }

  /** Undefined when there are none. */
  describe(root: Root, store: Store): string | undefined {
    // A crash that cannot be seen just now is announced by the event feed, once it can.
    const crashed = store
      .all()
      .flatMap((record) => (bestEffort(() => statusOf(root, record)) === 'crashed' ? [record.name] : []));
    const names = [...new Set([...this.failed, ...crashed])].sort();
    return names.length > 0 ? `Failed: ${names.join(', ')}` : undefined;
  }
}
