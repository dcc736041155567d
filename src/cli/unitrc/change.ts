/** unitrc start, stop, restart, run, with and apply. */
import { Application, announceHeld } from '../../app/apply';
import { withManager, type Manager } from '../../app/manager';
import { runNow } from '../../app/run-now';
import { changeServices, everyService, resolveNames, type Change } from '../../app/service-changes';
import { withServices } from '../../app/with-services';
import { UserError } from '../../model/errors';
import { Terminal } from '../../report/terminal';
import { STDERR, isTerminal, writeAll } from '../../system/descriptors';
import { openProject } from './project-file';
import { openTarget, printReport, type Options, type Subcommand } from './subcommand';

/** The services that the names stand for, or with none all that the change applies to. */
function chooseServices(manager: Manager, change: Change, names: string[]): string[] {
  const { root, config } = manager.workspace;
  const named = resolveNames(manager, names);
  // After `unitrc down` the runlevel is shutdown, which is no place for a service to run in.
  if (change !== 'stop' && root.kind !== 'system' && manager.runlevel === 'shutdown')
    manager.enter(config.defaultRunlevel);
  return names.length > 0 ? named : everyService(manager, change);
}

/** For a command whose standard output is another's. */
function onErrorOutput({ options }: Terminal): Terminal {
  return new Terminal(options, { write: (_fd, data) => writeAll(STDERR, data), isTerminal: () => isTerminal(STDERR) });
}

function runChange(change: Change, names: string[], options: Options & { rolling?: boolean }): Promise<number> {
  const { workspace, terminal } = openTarget(options, 'change');
  const isSystem = workspace.root.kind === 'system';
  if (isSystem && names.length === 0) throw new UserError(`name the services to ${change}`);
  if (change !== 'stop') workspace.files.requireReadable();
  return withManager(workspace, terminal, { restarts: change === 'restart' }, async (manager) => {
    const services = chooseServices(manager, change, names);
    const cause = ['unitrc', change, ...(options.rolling ? ['--rolling'] : []), ...names].join(' ');
    return (await changeServices(manager, change, services, { cause, rolling: options.rolling })) ? 0 : 1;
  });
}

export const start: Subcommand = (names, options) => runChange('start', names, options);
export const stop: Subcommand = (names, options) => runChange('stop', names, options);
export const restart: Subcommand = (names, options) => runChange('restart', names, options);

/** Copies run one after another, and the first that fails gives the exit status. */
export const run: Subcommand = (names, options) => {
  const { workspace, terminal } = openTarget(options, 'change');
  workspace.files.requireReadable();
  return withManager(workspace, onErrorOutput(terminal), {}, async (manager) => {
    const services = chooseServices(manager, 'start', names);
    const statuses: number[] = [];
    for (const name of services) if (!manager.jobRunner.interrupted) statuses.push(await runNow(manager, name));
    return statuses.find((status) => status !== 0) ?? 0;
  });
};

const runWith: Subcommand<{ file?: string; timeout?: number }> = (operands, options) => {
  const { afterDashes: command = [] } = options;
  if (command.length === 0) throw new UserError('give the command after --, as in "unitrc with db -- npm test"');
  const names = operands.slice(0, -command.length);
  const { workspace, terminal } =
    options.file === undefined ? openTarget(options, 'one-off') : openProject(options, 'one-off');
  if (workspace.root.kind === 'system' && names.length === 0) throw new UserError('name the services to start');
  workspace.files.requireReadable();
  const choose = (manager: Manager): string[] => chooseServices(manager, 'start', names);
  return withServices(workspace, onErrorOutput(terminal), { choose, command, timeoutMs: options.timeout });
};
export { runWith as with };

export const apply: Subcommand<{ dryRun?: boolean }> = (_operands, options) => {
  const { workspace, terminal } = openTarget(options, options.dryRun ? 'report' : 'change');
  // The JSON has the standard output to itself.
  const progress = options.json ? onErrorOutput(terminal) : terminal;
  return withManager(workspace, progress, { rescan: true, restarts: !options.dryRun }, async (manager) => {
    const application = new Application(manager);
    const plan = await application.plan();
    const steps = (['changed', 'stop', 'restart', 'start'] as const).filter((step) => plan[step].length > 0);
    for (const step of steps) progress.info(`${step}: ${plan[step].join(' ')}`);
    if (steps.length + plan.held.length === 0) progress.info('Everything is up to date');
    announceHeld(progress, plan.held);
    const failed = options.dryRun ? [] : await application.carryOut(plan);
    if (failed.length > 0) progress.error(`failed: ${failed.join(' ')}`);
    printReport(terminal, options, { ...plan, failed });
    return failed.length > 0 || plan.held.some(({ isFault }) => isFault) ? 1 : 0;
  });
};
