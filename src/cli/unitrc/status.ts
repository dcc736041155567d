/** unitrc status and why. */
import { servicesNamed, type Inspection } from '../../insight/inspection';
import { failedPluginsOf, notableServices, statusesOf } from '../../insight/status';
import { explain } from '../../insight/why';
import { formatExplanation } from '../../report/explanation';
import { formatFailedPlugins, formatOverview, formatStatus } from '../../report/service-status';
import type { Terminal } from '../../report/terminal';
import { STDOUT, terminalWidth } from '../../system/descriptors';
import { inspecting, printReport } from './subcommand';

export const LOG_LINES = 10;

function mentionWhatIsHidden({ journal, workspace }: Inspection, terminal: Terminal): void {
  const owner = workspace.root.kind === 'system' ? 'root' : `the owner of ${workspace.root.home}`;
  if (!journal) terminal.warn(`Only ${owner} can read the history and the logs, so this leaves them out`);
}

export const status = inspecting<{ lines?: number }>((names, options, inspection, terminal) => {
  const isTable = names.length === 0 && options.lines === undefined;
  const chosen =
    names.length > 0 ? names.flatMap((name) => servicesNamed(inspection, name)) : notableServices(inspection);
  const services = statusesOf(inspection, [...new Set(chosen)], options.lines ?? (isTable ? 0 : LOG_LINES));
  const [now, width] = [inspection.workspace.clock.wall(), terminalWidth(STDOUT) ?? Infinity];
  const failedPlugins = failedPluginsOf(inspection);
  printReport(terminal, options, { runlevel: inspection.statuses.runlevel, services, failedPlugins }, (paint) =>
    isTable
      ? formatOverview(services, now, paint)
      : services.flatMap((service) => ['', ...formatStatus(service, now, width, paint)]).slice(1),
  );
  if (!options.json) terminal.print(formatFailedPlugins(failedPlugins, terminal.paint()));
  if (!isTable) mentionWhatIsHidden(inspection, terminal);
  return 0;
});

export const why = inspecting(async ([name = ''], options, inspection, terminal) => {
  const explanation = await explain(inspection, servicesNamed(inspection, name));
  printReport(terminal, options, explanation, (paint) => formatExplanation(explanation, paint));
  mentionWhatIsHidden(inspection, terminal);
  return 0;
});
