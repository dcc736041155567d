import type { ApplyPlan } from '../../app/apply';
import { Terminal } from '../../report/terminal';
import { STDERR, isTerminal, writeAll } from '../../system/descriptors';
import { JSON_OPTION, printReport, type ReportOptions } from './reporting';
import { subcommand } from './subcommand';
import { openTarget } from './target';

function announceSteps(terminal: Terminal, plan: ApplyPlan): void {
  const steps = (['changed', 'stop', 'restart', 'start'] as const).filter((step) => plan[step].length > 0);
  for (const step of steps) terminal.info(`${step}: ${plan[step].join(' ')}`);
  if (steps.length + plan.held.length === 0) terminal.info('Everything is up to date');
}

export const apply = subcommand<ReportOptions & { dryRun?: boolean }>(
  (program) =>
    program
      .command('apply')
      .description('restart the services whose files have changed, and bring the runlevel up to date')
      .option('-Z, --dry-run', 'only show what would be done')
      .option(...JSON_OPTION),
  async (_operands, options) => {
    const { Application, announceHeld } = await import('../../app/apply');
    const { withManager } = await import('../../app/manager');
    const { workspace, terminal } = openTarget(options, options.dryRun ? 'report' : 'change');
    // The JSON has the standard output to itself.
    const progress = options.json
      ? new Terminal(terminal.options, {
          write: (_fd, data) => writeAll(STDERR, data),
          isTerminal: () => isTerminal(STDERR),
        })
      : terminal;
    return withManager(workspace, progress, { rescan: true, restarts: !options.dryRun }, async (manager) => {
      const application = new Application(manager);
      const plan = await application.plan();
      announceSteps(progress, plan);
      announceHeld(progress, plan.held);
      const failed = options.dryRun ? [] : await application.carryOut(plan);
      if (failed.length > 0) progress.error(`failed: ${failed.join(' ')}`);
      printReport(terminal, options, { ...plan, failed }, () => []);
      return Number(failed.length > 0 || plan.held.some(({ isFault }) => isFault));
    });
  },
);
