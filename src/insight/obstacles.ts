/** What keeps one service from running, leaving aside the services that it needs. */
import { commandFor } from '../catalog/advice';
import { describePath } from '../deptree/ordering';
import type { Status } from '../model/state';
import { reasonsOf, type Reason, type ReasonKind } from '../report/explanation';
import { formatMoment } from '../report/measures';
import type { Inspection } from './inspection';

export const isUp = (status: Status): boolean => status === 'started' || status === 'unsupervised';

function inItsFiles({ services, tree, masked, workspace }: Inspection, name: string, loop?: string[]): Reason[] {
  const outline = services.get(name);
  return reasonsOf(
    ['missing', !outline && 'there is no such file in init.d'],
    [
      'masked',
      masked.has(name) && `it is masked; "${commandFor(workspace.root, 'unitrc', 'unmask', name)}" allows it again`,
    ],
    ['excluded', outline && tree.isExcluded(name) && `a keyword keeps it off ${workspace.config.system} systems`],
    ['mistake', outline?.problem && `its file cannot be read whole:\n${outline.problem}`],
    ['cycle', loop && `its needs form a cycle: ${describePath(loop)}`],
    ...tree
      .missingNeeds(name)
      .map((need): [ReasonKind, string] => ['missing-need', `it needs ${need}, which does not exist`]),
  );
}

function inItsLastRun({ statuses, journal, workspace }: Inspection, name: string): Reason[] {
  const { failure, daemons, markedCrashed } = statuses.mirror.glance(name);
  const status = statuses.statusOf(name);
  const last = journal?.lastChangeOf(name);
  const when = last && formatMoment(last.time);
  const givenUp =
    last?.kind === 'failed' ? ` at ${when}: ${last.cause}` : `: ${failure || 'a script marked it failed'}`;
  const programs = daemons.flatMap(({ exec, name: title, pidfile }) => (exec ?? title ?? pidfile) || []).join(', ');
  const crash = markedCrashed ? 'a script marked it crashed' : `its daemon is gone${programs && ` (${programs})`}`;
  const isBusy = status === 'starting' || status === 'stopping';
  // A refusal is left out: while its cause lasts, one of the other obstacles names that cause.
  const startFailed = last?.kind === 'start failed' && last.reason !== 'refused';
  return reasonsOf(
    ['failed', status === 'failed' && `it was given up${givenUp}`],
    [
      'crashed',
      status === 'crashed' && `${crash}; "${commandFor(workspace.root, 'unitrc', 'start', name)}" starts it anew`,
    ],
    ['inactive', status === 'inactive' && 'its script has run, and it waits for something outside to mark it started'],
    ['in-progress', isBusy && `its script is still running${when ? ` since ${when}` : ''}`],
    ['failed', startFailed && `it failed to start at ${when}: ${last.cause}`],
  ).slice(0, 1);
}

/** `loop` is a cycle of needs that it is on. */
export function obstaclesOf(inspection: Inspection, name: string, loop?: string[]): Reason[] {
  const problem = inspection.services.get(name)?.problem;
  const recent = inItsLastRun(inspection, name).filter(
    ({ text }) => !(problem && text.includes(problem.slice(0, 200))),
  );
  return [...inItsFiles(inspection, name, loop), ...recent];
}
