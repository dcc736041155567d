import { commandFor } from '../../catalog/advice';
import { requireRunlevel, servicesNamed } from '../../insight/inspection';
import { describePending, waitFor } from '../../insight/wait';
import { UserError } from '../../model/errors';
import { inspecting, printReport } from './subcommand';

/** The last is that of timeout(1). */
const STATUS = { ready: 0, failed: 1, timeout: 124 };

export const wait = inspecting<{ runlevel?: string; timeout?: number }>(
  async (names, options, inspection, terminal) => {
    const { runlevel, timeout: timeoutMs = Infinity } = options;
    const { workspace, tree, masked } = inspection;
    if (runlevel === undefined && names.length === 0) throw new UserError('wait needs a service or --runlevel');
    if (runlevel !== undefined) requireRunlevel(workspace, runlevel);
    const members = runlevel === undefined ? [] : workspace.runlevels.membersOf(runlevel);
    const services = [
      ...workspace.files.withCopies(names).map((name) => servicesNamed(inspection, name)),
      ...members.filter((name) => tree.has(name) && !masked.has(name) && !names.includes(name)).map((name) => [name]),
    ];
    const result = await waitFor(inspection, { services, runlevel, timeoutMs });

    printReport(terminal, options, result);
    for (const { name } of result.pending.filter(({ failed }) => failed))
      terminal.error(`${name} will not come up; "${commandFor(workspace.root, 'unitrc', 'why', name)}" tells why`);
    if (result.outcome === 'timeout')
      terminal.error(`Timed out: ${describePending(result) || `the runlevel is ${result.runlevel}`}`);
    return STATUS[result.outcome];
  },
);
