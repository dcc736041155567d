import { servicesNamed } from '../../insight/inspection';
import type { EventKind } from '../../model/state';
import type { Hue } from '../../report/colour';
import { formatColumns, type Cell } from '../../report/columns';
import { isoTime } from '../../report/json';
import { formatTime } from '../../report/log-lines';
import { STATUS_HUES } from '../../report/status';
import { parseSince } from './logs';
import { JSON_OPTION, parseCount, printReport, requireJournal, withInspection, type ReportOptions } from './reporting';
import { subcommand } from './subcommand';

const HUES: Partial<Record<EventKind, Hue>> = {
  ...STATUS_HUES,
  stopped: 'blue',
  failed: 'red',
  respawned: 'yellow',
  launched: 'green',
  ran: 'green',
};

export const history = subcommand<ReportOptions & { lines?: string; since?: string }>(
  (program) =>
    program
      .command('history')
      .description('list the changes of state, each with its cause')
      .argument('[NAME...]', 'the services; all of them by default')
      .option('-n, --lines <N>', 'show only the last N changes')
      .option('--since <TIME>', 'show only changes since a time, or a duration ago')
      .option(...JSON_OPTION),
  (names, options) =>
    withInspection(options, (inspection, terminal) => {
      const { history } = requireJournal(inspection);
      const chosen = names.flatMap((name) =>
        history.latest({ service: name }) ? [name] : servicesNamed(inspection, name),
      );
      const since = options.since === undefined ? 0 : parseSince(options.since, inspection.workspace.clock.wall());
      const shown = history.recent(chosen, since, parseCount(options.lines, Number.MAX_SAFE_INTEGER));
      const events = shown.map(({ time, service, kind, cause }) => ({ time: isoTime(time), service, kind, cause }));
      const rows = shown.map(({ time, service, kind, cause }): Cell[] => [
        { text: formatTime(time), hue: 'dim' },
        service,
        { text: kind, hue: HUES[kind] ?? 'red' },
        cause.replaceAll('\n', '; '),
      ]);
      printReport(terminal, options, { events }, (paint) => formatColumns(rows, paint));
      return 0;
    }),
);
