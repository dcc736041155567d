/** A masked service whose file is gone can still be named. */
import { commandFor } from '../../catalog/advice';
import { printable } from '../../report/colour';
import { MirrorReader } from '../../store/mirror/reader';
import { openTarget, printReport, type Subcommand } from './subcommand';

export const mask: Subcommand = (given, options) => {
  const { workspace, terminal } = openTarget(options, given.length > 0 ? 'change' : 'report');
  const { root, files, runlevels } = workspace;
  const mirror = new MirrorReader(root);
  for (const name of files.requireKnown(given, [...runlevels.masked()])) {
    runlevels.setMasked(name, true);
    if (!options.json) terminal.info(`${name} is masked`);
    if (mirror.stateOf(name) !== 'stopped')
      terminal.warn(`${name} still runs; "${commandFor(root, 'unitrc', 'stop', name)}" stops it`);
  }
  const masked = [...runlevels.masked()].sort();
  printReport(terminal, options, { masked }, () => (given.length > 0 ? [] : masked.map(printable)));
  return 0;
};

export const unmask: Subcommand = (given, options) => {
  const { workspace, terminal } = openTarget(options, 'change');
  const { files, runlevels } = workspace;
  files.requireKnown(given, [...runlevels.masked()]);
  for (const name of files.withCopies(given)) {
    const wasMasked = runlevels.masked().has(name);
    if (wasMasked) runlevels.setMasked(name, false);
    terminal.info(`${name} is ${wasMasked ? 'no longer' : 'not'} masked`);
  }
  return 0;
};
