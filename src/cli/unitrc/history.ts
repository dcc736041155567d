import { servicesNamed } from '../../insight/inspection';
import type { EventKind } from '../../model/state';
import type { Hue } from '../../report/colour';
import { formatColumns, type Cell } from '../../report/columns';
import { isoTime } from '../../report/json';
import { formatTime } from '../../report/log-lines';
import { STATUS_HUES } from '../../report/status';
import { inspecting, printReport, requireJournal } from './subcommand';

const HUES: Partial<Record<EventKind, Hue>> = {
  ...STATUS_HUES,
  stopped: 'blue',
  failed: 'red',
  respawned: 'yellow',
  launched: 'green',
  ran: 'green',
};

export const history = inspecting<{ lines?: number; since?: number }>((names, options, inspection, terminal) => {
  const { history } = requireJournal(inspection);
  const chosen = names.flatMap((name) =>
    history.latest({ service: name }) ? [name] : servicesNamed(inspection, name),
  );
  const shown = history.recent(chosen, options.since ?? 0, options.lines ?? Number.MAX_SAFE_INTEGER);
  const events = shown.map(({ time, service, kind, cause }) => ({ time: isoTime(time), service, kind, cause }));
  const rows = shown.map(({ time, service, kind, cause }): Cell[] => [
    { text: formatTime(time), hue: 'dim' },
    service,
    { text: kind, hue: HUES[kind] ?? 'red' },
    cause.replaceAll('\n', '; '),
  ]);
  printReport(terminal, options, { events }, (paint) => formatColumns(rows, paint));
  return 0;
});
