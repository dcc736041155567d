import { servicesNamed } from '../../insight/inspection';
import { notableServices, statusesOf } from '../../insight/status';
import { formatOverview, formatStatus } from '../../report/service-status';
import { STDOUT, terminalWidth } from '../../system/descriptors';
import {
  JSON_OPTION,
  mentionWhatIsHidden,
  parseCount,
  printReport,
  withInspection,
  type ReportOptions,
} from './reporting';
import { subcommand } from './subcommand';

const LOG_LINES = 10;

export const status = subcommand<ReportOptions & { lines?: string }>(
  (program) =>
    program
      .command('status')
      .description('show the state, processes and last output of services')
      .argument('[NAME...]', 'the services; a table of all that run, or should, by default')
      .option('-n, --lines <N>', `show the last N lines of each one's log (${LOG_LINES})`)
      .option(...JSON_OPTION),
  (names, options) =>
    withInspection(options, (inspection, terminal) => {
      const isTable = names.length === 0 && options.lines === undefined;
      const chosen =
        names.length > 0 ? names.flatMap((name) => servicesNamed(inspection, name)) : notableServices(inspection);
      const services = statusesOf(inspection, [...new Set(chosen)], parseCount(options.lines, isTable ? 0 : LOG_LINES));
      const [now, width] = [inspection.workspace.clock.wall(), terminalWidth(STDOUT) ?? Infinity];
      printReport(terminal, options, { runlevel: inspection.statuses.runlevel, services }, (paint) =>
        isTable
          ? formatOverview(services, now, paint)
          : services.flatMap((service) => ['', ...formatStatus(service, now, width, paint)]).slice(1),
      );
      if (!isTable) mentionWhatIsHidden(inspection, terminal);
      return 0;
    }),
);
