/** What the subcommands of `unitrc` have in common. */
import { inspect, type Inspection } from '../../insight/inspection';
import type { Journal } from '../../insight/journal';
import { UserError } from '../../model/errors';
import type { Paint } from '../../report/colour';
import { formatJson } from '../../report/json';
import type { Terminal } from '../../report/terminal';
import { choose, type Purpose } from '../../roots/choose';
import { requireOwnership } from '../../store/ownership';
import { openWorkspace, type CommonOptions, type Opened } from '../command-line';

/** How many of the last lines are shown where nobody has said. */
export const LOG_LINES = 10;

export interface Options extends CommonOptions {
  system?: boolean;
  json?: boolean;
  /** The last operands, where they follow `--`. */
  afterDashes?: string[];
}

/** Returns the exit status. `Own` holds the options that index.ts gives it. */
export type Subcommand<Own = object> = (operands: string[], options: Own & Options) => number | Promise<number>;

/** An empty one is an unset variable in the caller's script, and must not mean this folder. */
export function refuseEmpty(what: string, folder: string | undefined): void {
  if (folder === '') throw new UserError(`${what} is empty`);
}

/** Opens the root that the subcommand acts on. */
export function openTarget(options: Options, purpose: Purpose = 'report', folder?: string): Opened {
  const { user, system } = options;
  const { root, note, warning } = choose(purpose, { env: process.env, user, system, folder });
  const target = openWorkspace(options, root);
  if (note) target.terminal.note(note);
  if (warning) target.terminal.warn(warning);
  return target;
}

/** A subcommand that only looks at its root. */
export function inspecting<Own>(
  report: (names: string[], options: Own & Options, seen: Inspection, terminal: Terminal) => number | Promise<number>,
): Subcommand<Own> {
  return (names, options) => {
    const { workspace, terminal } = openTarget(options);
    return inspect(workspace, terminal.warn, (inspection) => report(names, options, inspection, terminal));
  };
}

export function printReport(
  terminal: Terminal,
  { json }: Options,
  report: object,
  format?: (paint: Paint) => string[],
): void {
  terminal.print(json ? [formatJson(report)] : (format?.(terminal.paint()) ?? []));
}

export function requireJournal({ journal, workspace }: Inspection): Journal {
  requireOwnership(workspace.root);
  if (!journal) throw new UserError(`${workspace.root.home} is another user's, and has no history yet`);
  return journal;
}
