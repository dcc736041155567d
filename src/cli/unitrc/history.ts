import { servicesNamed } from '../../insight/inspection';
import type { EventKind, ServiceEvent } from '../../model/state';
import { EventFeed } from '../../query/event-feed';
import { HistorySource } from '../../query/event-sources';
import type { Hue } from '../../report/colour';
import { formatColumns, type Cell } from '../../report/columns';
import { formatJson, isoTime } from '../../report/json';
import { formatTime } from '../../report/log-lines';
import { STATUS_HUES } from '../../report/status';
import { FullHistory } from '../../store/history/full-history';
import { STDOUT, writeAll } from '../../system/descriptors';
import { LOG_LINES, inspecting, printReport, requireJournal } from './subcommand';

const HUES: Partial<Record<EventKind, Hue>> = {
  ...STATUS_HUES,
  stopped: 'blue',
  failed: 'red',
  respawned: 'yellow',
  launched: 'green',
  ran: 'green',
};

const KIND_WIDTH = 'start failed'.length;

const toJson = ({ time, service, kind, cause }: ServiceEvent) => ({ time: isoTime(time), service, kind, cause });

/** Lines that are printed as they come are aligned by giving the columns their widths. */
function rowOf({ time, service, kind, cause }: ServiceEvent, nameWidth = 0, kindWidth = 0): Cell[] {
  return [
    { text: formatTime(time), hue: 'dim' },
    service.padEnd(nameWidth),
    { text: kind.padEnd(kindWidth), hue: HUES[kind] ?? 'red' },
    cause.replaceAll('\n', '; '),
  ];
}

type Options = { lines?: number; since?: number; follow?: boolean };

export const history = inspecting<Options>((names, options, inspection, terminal) => {
  const { store } = requireJournal(inspection);
  const { root, clock, files } = inspection.workspace;
  const { since, follow } = options;
  const history = new FullHistory(root, store);
  const isKnown = (name: string): boolean => history.events({ services: [name], count: 1 }).length > 0;
  const services = files
    .withCopies(names)
    .flatMap((name) => (isKnown(name) ? [name] : servicesNamed(inspection, name)));
  const count = options.lines ?? (follow && since === undefined ? LOG_LINES : undefined);
  const read = (): ServiceEvent[] => history.events({ services, since, count });
  if (!follow) {
    const shown = read();
    const rows = shown.map((event) => rowOf(event));
    printReport(terminal, options, { events: shown.map(toJson) }, (paint) => formatColumns(rows, paint));
    return 0;
  }

  // In one transaction, so that no event is in both or in neither.
  const [earlier, source] = store.transaction(() => [read(), new HistorySource(root, store, clock)] as const);
  const nameWidth = files.longestName();
  const format = (event: ServiceEvent): string[] =>
    options.json
      ? [formatJson(toJson(event)).replace(/\n */g, '')]
      : formatColumns([rowOf(event, nameWidth, KIND_WIDTH)], terminal.paint());
  const isChosen = ({ service, time }: ServiceEvent): boolean =>
    (services.length === 0 || services.includes(service)) && time >= (since ?? time);
  return new Promise<number>((resolve) => {
    const show = (events: ServiceEvent[]): void => {
      const text = events.filter(isChosen).flatMap(format).join('\n');
      if (!text || writeAll(STDOUT, `${text}\n`)) return;
      // Nobody reads any more, as after `| head`.
      feed.close();
      resolve(0);
    };
    const feed = new EventFeed(source, clock, show);
    show(earlier);
  });
});
