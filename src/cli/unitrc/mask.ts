import { commandFor } from '../../catalog/advice';
import type { Workspace } from '../../catalog/workspace';
import { noSuchService } from '../../formats/suggest';
import { printable } from '../../report/colour';
import { MirrorReader } from '../../store/mirror/reader';
import { JSON_OPTION, printReport, type ReportOptions } from './reporting';
import { subcommand } from './subcommand';
import { openTarget } from './target';

/** Before anything is changed. A masked service whose file is gone still counts. */
function requireServices({ files, runlevels }: Workspace, names: string[]): void {
  const unknown = names.find((name) => !files.find(name) && !runlevels.masked().has(name));
  if (unknown !== undefined) files.requireReadable();
  if (unknown !== undefined) throw noSuchService(unknown, files.names());
}

export const mask = subcommand<ReportOptions>(
  (program) =>
    program
      .command('mask')
      .description('keep services from being started by anything')
      .argument('[NAME...]', 'the services; with none, list those that are masked')
      .option(...JSON_OPTION),
  (given, options) => {
    const { workspace, terminal } = openTarget(options, given.length > 0 ? 'change' : 'report');
    const names = workspace.files.withCopies(given);
    requireServices(workspace, names);
    const mirror = new MirrorReader(workspace.root);
    for (const name of names) {
      workspace.runlevels.setMasked(name, true);
      if (!options.json) terminal.info(`${name} is masked`);
      if (mirror.stateOf(name) !== 'stopped')
        terminal.warn(`${name} still runs; "${commandFor(workspace.root, 'unitrc', 'stop', name)}" stops it`);
    }
    const masked = [...workspace.runlevels.masked()].sort();
    printReport(terminal, options, { masked }, () => (names.length > 0 ? [] : masked.map(printable)));
    return 0;
  },
);

export const unmask = subcommand(
  (program) =>
    program.command('unmask').description('let masked services start again').argument('<NAME...>', 'the services'),
  (given, options) => {
    const { workspace, terminal } = openTarget(options, given.length > 0 ? 'change' : 'report');
    const names = workspace.files.withCopies(given);
    requireServices(workspace, names);
    for (const name of names) {
      const wasMasked = workspace.runlevels.masked().has(name);
      if (wasMasked) workspace.runlevels.setMasked(name, false);
      terminal.info(`${name} is ${wasMasked ? 'no longer' : 'not'} masked`);
    }
    return 0;
  },
);
