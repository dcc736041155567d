import type { Workspace } from '../catalog/workspace';
import { isExpected, messageOf } from '../model/errors';
import { groupBy } from '../model/maps';
import type { ServiceEvent } from '../model/state';
import { isoTime } from '../report/json';
import type { OutputLine } from '../report/service-status';
import { FullHistory } from '../store/history/full-history';
import { History } from '../store/history/history';
import { lastLines } from '../store/logs/log-reader';
import type { Store } from '../store/records/store';

/** The history and the logs round their times differently. */
const SLACK_MS = 2;
const END_KINDS = ['exited', 'ran', 'run failed'] as const;
type EndKind = (typeof END_KINDS)[number];

/** What only a root's owner may know: the history and the logs. */
export class Journal {
  readonly history: History;
  /** False once the history of earlier boots has proved unreadable. */
  isWhole = true;
  private byService?: Map<string, ServiceEvent[]>;
  private ends?: Map<string, ServiceEvent[]>;

  constructor(
    private readonly workspace: Workspace,
    readonly store: Store,
  ) {
    this.history = new History(store, workspace.clock);
  }

  /** The last exit or run of these kinds, in this boot or an earlier one. */
  lastEnd(service: string, ...kinds: EndKind[]): ServiceEvent | undefined {
    this.ends ??= groupBy(this.readEnds(), (event) => event.service);
    return this.ends.get(service)?.findLast(({ kind }) => kinds.includes(kind as EndKind));
  }

  /** The states must show though the disk has failed. */
  private readEnds(): ServiceEvent[] {
    try {
      return new FullHistory(this.workspace.root, this.store).events({ kinds: [...END_KINDS], lastOfEach: true });
    } catch (error) {
      if (!isExpected(error)) throw error;
      this.store.warn(`${messageOf(error)}; earlier boots are left out`);
      this.isWhole = false;
      return this.history.events();
    }
  }

  /** Those in the store, the oldest first, as of the first call. */
  eventsOf(service: string): ServiceEvent[] {
    this.byService ??= groupBy(this.history.events(), (event) => event.service);
    return this.byService.get(service) ?? [];
  }

  /** The last that tells how its state came about. The result of `unitrc run` follows that of its start. */
  lastChangeOf(service: string): ServiceEvent | undefined {
    return this.eventsOf(service).findLast(({ kind }) => kind !== 'ran' && kind !== 'run failed');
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
