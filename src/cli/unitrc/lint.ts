import { formatFindings } from '../../report/findings';
import { JSON_OPTION, printReport, type ReportOptions } from './reporting';
import { subcommand } from './subcommand';
import { openTarget } from './target';

export const lint = subcommand<ReportOptions>(
  (program) =>
    program
      .command('lint')
      .description('find mistakes in services, starting nothing')
      .argument('[FILE...]', 'the files or the services; all services, rc.conf and the runlevels by default')
      .option(...JSON_OPTION),
  async (operands, options) => {
    const { workspace, terminal } = openTarget(options, 'lint');
    const findings = await (await import('../../lint')).lint(workspace, operands);
    printReport(terminal, options, { findings }, (paint) => formatFindings(findings, paint));
    return Number(findings.length > 0);
  },
);
