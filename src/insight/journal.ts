import type { Workspace } from '../catalog/workspace';
import { groupBy } from '../model/maps';
import type { ServiceEvent } from '../model/state';
import { isoTime } from '../report/json';
import type { OutputLine } from '../report/service-status';
import { History } from '../store/history/history';
import { lastLines } from '../store/logs/log-reader';
import type { Store } from '../store/records/store';

/** The history and the logs round their times differently. */
const SLACK_MS = 2;

/** What only a root's owner may know: the history and the logs. */
export class Journal {
  readonly history: History;
  private byService?: Map<string, ServiceEvent[]>;

  constructor(
    private readonly workspace: Workspace,
    readonly store: Store,
  ) {
    this.history = new History(store, workspace.clock);
  }

  /** The oldest first, as of the first call. */
  eventsOf(service: string): ServiceEvent[] {
    this.byService ??= groupBy(this.history.events(), (event) => event.service);
    return this.byService.get(service) ?? [];
  }

  /** The start that brought a service up, looking past the restarts since. */
  originOf(service: string): ServiceEvent | undefined {
    const events = this.eventsOf(service);
    const stops = new Set(events.flatMap(({ kind, request }) => (kind === 'stopping' && request ? [request] : [])));
    return events.findLast(({ kind, request = 0 }) => kind === 'starting' && !stops.has(request));
  }

  lastOutput(service: string, count: number, since?: number): OutputLine[] {
    const lines = lastLines(this.workspace.root, { services: [service], since: since && since - SLACK_MS }, count);
    return lines.map(({ time, stream, text }) => ({ time: isoTime(time), stream, text }));
  }
}
