import { lint as findMistakes } from '../../lint';
import { formatFindings } from '../../report/findings';
import { openTarget, printReport, type Subcommand } from './subcommand';

export const lint: Subcommand<{ sandbox?: boolean }> = async (operands, options) => {
  const { workspace, terminal } = openTarget(options, 'lint');
  const findings = await findMistakes(workspace, operands, { sandbox: options.sandbox });
  printReport(terminal, options, { findings }, (paint) => formatFindings(findings, paint));
  return findings.length > 0 ? 1 : 0;
};
