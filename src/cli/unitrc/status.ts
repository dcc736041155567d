/** unitrc status, why and metrics. */
import { servicesNamed, type Inspection } from '../../insight/inspection';
import { failedPluginsOf, notableServices, statusesOf } from '../../insight/status';
import { explain } from '../../insight/why';
import { formatExplanation } from '../../report/explanation';
import { formatMetrics } from '../../report/metrics';
import { formatFailedPlugins, formatOverview, formatStatus } from '../../report/service-status';
import type { Terminal } from '../../report/terminal';
import { STDOUT, terminalWidth } from '../../system/descriptors';
import { LOG_LINES, inspecting, printReport } from './subcommand';

function mentionWhatIsHidden({ journal, workspace }: Inspection, terminal: Terminal): void {
  const owner = workspace.root.kind === 'system' ? 'root' : `the owner of ${workspace.root.home}`;
  if (!journal) terminal.warn(`Only ${owner} can read the history and the logs, so this leaves them out`);
}

export const status = inspecting<{ lines?: number; failed?: boolean }>((names, options, inspection, terminal) => {
  const isTable = names.length === 0 && options.lines === undefined;
  const chosen =
    names.length > 0 ? names.flatMap((name) => servicesNamed(inspection, name)) : notableServices(inspection);
  const all = statusesOf(inspection, [...new Set(chosen)], options.lines ?? (isTable ? 0 : LOG_LINES));
  const services = options.failed ? all.filter(({ problem }) => problem) : all;
  const [now, width] = [inspection.workspace.clock.wall(), terminalWidth(STDOUT) ?? Infinity];
  const failedPlugins = failedPluginsOf(inspection);
  printReport(terminal, options, { runlevel: inspection.statuses.runlevel, services, failedPlugins }, (paint) =>
    isTable && !(options.failed && services.length === 0)
      ? formatOverview(services, now, paint)
      : services.flatMap((service) => ['', ...formatStatus(service, now, width, paint)]).slice(1),
  );
  if (!options.json && !options.failed) terminal.print(formatFailedPlugins(failedPlugins, terminal.paint()));
  if (!isTable && services.length > 0) mentionWhatIsHidden(inspection, terminal);
  return options.failed && services.length > 0 ? 1 : 0;
});

export const why = inspecting(async ([name = ''], options, inspection, terminal) => {
  const explanation = await explain(inspection, servicesNamed(inspection, name));
  printReport(terminal, options, explanation, (paint) => formatExplanation(explanation, paint));
  mentionWhatIsHidden(inspection, terminal);
  return 0;
});

export const metrics = inspecting((_names, _options, inspection, terminal) => {
  const { workspace, statuses, services, tree, masked, journal } = inspection;
  const defined = tree.names.filter((name) => services.get(name)?.format !== 'unknown');
  const names = [...new Set([...defined, ...notableServices(inspection)])].sort();
  const enabled = workspace.enabledIn(statuses.runlevel, []);
  const isEnabled = (name: string): boolean => enabled.has(name) && tree.has(name) && !masked.has(name);
  const all = statusesOf(inspection, names, 0);
  terminal.print(formatMetrics(all, { isEnabled, hasHistory: journal?.isWhole ?? false }));
  return 0;
});
