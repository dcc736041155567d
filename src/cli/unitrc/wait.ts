import { commandFor } from '../../catalog/advice';
import { parseDuration } from '../../formats/scalars';
import { requireRunlevel, servicesNamed } from '../../insight/inspection';
import { waitFor } from '../../insight/wait';
import { UserError } from '../../model/errors';
import { describeStatus } from '../../report/explanation';
import { JSON_OPTION, printReport, withInspection, type ReportOptions } from './reporting';
import { subcommand } from './subcommand';

/** The last is that of timeout(1). */
const STATUS = { ready: 0, failed: 1, timeout: 124 };

export const wait = subcommand<ReportOptions & { runlevel?: string; timeout?: string }>(
  (program) =>
    program
      .command('wait')
      .description('wait until services have started')
      .argument('[NAME...]', 'the services')
      .option('--runlevel <RUNLEVEL>', 'wait until this runlevel is entered and its services have started')
      .option('-t, --timeout <DURATION>', 'give up after this long, as in 30 or 2min')
      .option(...JSON_OPTION),
  (names, options) =>
    withInspection(options, async (inspection, terminal) => {
      const { runlevel, timeout } = options;
      const { workspace, tree, masked } = inspection;
      if (runlevel === undefined && names.length === 0) throw new UserError('wait needs a service or --runlevel');
      if (runlevel !== undefined) requireRunlevel(workspace, runlevel);
      const members = runlevel === undefined ? [] : workspace.runlevels.membersOf(runlevel);
      const services = [
        ...workspace.files.withCopies(names).map((name) => servicesNamed(inspection, name)),
        ...members.filter((name) => tree.has(name) && !masked.has(name) && !names.includes(name)).map((name) => [name]),
      ];
      const timeoutMs = timeout === undefined ? Infinity : parseDuration(timeout);
      const result = await waitFor(inspection, { services, runlevel, timeoutMs });

      printReport(terminal, options, result, () => []);
      for (const { name } of result.pending.filter(({ failed }) => failed))
        terminal.error(`${name} will not come up; "${commandFor(workspace.root, 'unitrc', 'why', name)}" tells why`);
      if (result.outcome === 'timeout') {
        const states = result.pending.map(({ name, state }) => `${name} ${describeStatus(state)}`);
        terminal.error(`Timed out: ${states.join(', ') || `the runlevel is ${result.runlevel}`}`);
      }
      return STATUS[result.outcome];
    }),
);
