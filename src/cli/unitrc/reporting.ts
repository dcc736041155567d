/** What the subcommands that report have in common. */
import { parseInteger } from '../../formats/scalars';
import { inspect, type Inspection } from '../../insight/inspection';
import type { Journal } from '../../insight/journal';
import { UserError } from '../../model/errors';
import type { Paint } from '../../report/colour';
import { formatJson } from '../../report/json';
import type { Terminal } from '../../report/terminal';
import { requireOwnership } from '../../store/ownership';
import type { CommonOptions } from '../command-line';
import { openTarget } from './target';

export interface ReportOptions {
  json?: boolean;
}

export const JSON_OPTION = ['--json', 'print as JSON'] as const;

export function printReport(
  terminal: Terminal,
  { json }: ReportOptions,
  report: object,
  format: (paint: Paint) => string[],
): void {
  terminal.print(json ? [formatJson(report)] : format(terminal.paint()));
}

export function withInspection(
  options: CommonOptions,
  report: (inspection: Inspection, terminal: Terminal) => number | Promise<number>,
): Promise<number> {
  const { workspace, terminal } = openTarget(options);
  return inspect(
    workspace,
    (message) => terminal.warn(message),
    (inspection) => report(inspection, terminal),
  );
}

export function requireJournal({ journal, workspace }: Inspection): Journal {
  requireOwnership(workspace.root);
  if (!journal) throw new UserError(`${workspace.root.home} is another user's, and has no history yet`);
  return journal;
}

export function mentionWhatIsHidden({ journal, workspace }: Inspection, terminal: Terminal): void {
  const owner = workspace.root.kind === 'system' ? 'root' : `the owner of ${workspace.root.home}`;
  if (!journal) terminal.warn(`Only ${owner} can read the history and the logs, so this leaves them out`);
}

export function parseCount(text: string | undefined, fallback: number): number {
  return text === undefined ? fallback : parseInteger(text, 0, Number.MAX_SAFE_INTEGER);
}
