import { servicesNamed } from '../../insight/inspection';
import { explain } from '../../insight/why';
import { formatExplanation } from '../../report/explanation';
import { JSON_OPTION, mentionWhatIsHidden, printReport, withInspection, type ReportOptions } from './reporting';
import { subcommand } from './subcommand';

export const why = subcommand<ReportOptions>(
  (program) =>
    program
      .command('why')
      .description('explain why a service runs, or why it does not')
      .argument('<NAME>', 'the service')
      .option(...JSON_OPTION),
  ([name = ''], options) =>
    withInspection(options, async (inspection, terminal) => {
      const explanation = await explain(inspection, servicesNamed(inspection, name));
      printReport(terminal, options, explanation, (paint) => formatExplanation(explanation, paint));
      mentionWhatIsHidden(inspection, terminal);
      return 0;
    }),
);
