import { writeFileSync } from 'node:fs';
import { analyze as analyzeHistory } from '../../insight/analyze';
import { UserError } from '../../model/errors';
import { formatAnalysis } from '../../report/analysis';
import { formatTimeline } from '../../report/timeline-svg';
import { explained } from '../../system/files';
import { inspecting, printReport, requireJournal } from './subcommand';

export const analyze = inspecting<{ boot?: boolean; svg?: string | true }>((_names, options, inspection, terminal) => {
  const { svg, boot } = options;
  if (svg === true && options.json) throw new UserError('with --json, --svg needs a file');
  const { history } = requireJournal(inspection);
  const { tree, statuses, workspace } = inspection;
  const isBusy = (service: string): boolean => ['starting', 'stopping'].includes(statuses.mirror.stateOf(service));
  const records = { requests: history.requests(), events: history.events(), tree, now: history.now(), isBusy };
  const analysis = analyzeHistory(records, boot);
  if (!analysis) throw new UserError(`the history holds no ${boot ? 'boot' : 'change of runlevel'}`);

  if (svg === true) {
    terminal.print(formatTimeline(analysis));
    return 0;
  }
  if (svg !== undefined)
    explained(`cannot write ${svg}`, () => writeFileSync(svg, `${formatTimeline(analysis).join('\n')}\n`));
  const isSerial = !workspace.isParallel && analysis.actions.length > analysis.criticalChain.length;
  printReport(terminal, options, analysis, (paint) => [
    ...formatAnalysis(analysis, terminal.options.verbose, paint),
    ...(isSerial ? ['', 'Services also waited their turn: rc_parallel=YES in rc.conf starts them side by side.'] : []),
  ]);
  return 0;
});
