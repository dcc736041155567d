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
      const { servicesNamed } = await import('../../insight/inspection');
      const { explain } = await import('../../insight/why');
      const { formatExplanation } = await import('../../report/explanation');
      const explanation = await explain(inspection, servicesNamed(inspection, name));
      printReport(terminal, options, explanation, (paint) => formatExplanation(explanation, paint));
      mentionWhatIsHidden(inspection, terminal);
      return 0;
    }),
);
