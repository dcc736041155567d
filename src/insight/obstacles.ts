/** What keeps one service from running, leaving aside the services that it needs. */
import { commandFor } from '../catalog/advice';
import { describePath } from '../deptree/ordering';
import type { Status } from '../model/state';
import type { Reason, ReasonKind } from '../report/explanation';
import { formatMoment } from '../report/measures';
import type { Inspection } from './inspection';

export const isUp = (status: Status): boolean => status === 'started' || status === 'unsupervised';

function inItsFiles({ services, tree, masked, workspace }: Inspection, name: string, loop?: string[]): Reason[] {
  const outline = services.get(name);
  const found: [ReasonKind, string | false | undefined][] = [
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
  ];
  return found.flatMap(([kind, text]) => (text ? [{ kind, text }] : []));
}

function inItsLastRun({ statuses, journal, workspace }: Inspection, name: string): Reason | undefined {
  const { failure, daemons, markedCrashed } = statuses.mirror.glance(name);
  const last = journal?.eventsOf(name).at(-1);
  const when = last ? ` at ${formatMoment(last.time)}` : '';
  switch (statuses.statusOf(name)) {
    case 'failed':
      return {
        kind: 'failed',
        text:
          last?.kind === 'failed'
            ? `it was given up${when}: ${last.cause}`
            : `it was given up: ${failure || 'a script marked it failed'}`,
      };
    case 'crashed': {
      const programs = daemons.map(({ exec, name: title, pidfile }) => exec ?? title ?? pidfile).filter(Boolean);
      const what = markedCrashed
        ? 'a script marked it crashed'
        : `its daemon is gone${programs.length > 0 ? ` (${programs.join(', ')})` : ''}`;
      return {
        kind: 'crashed',
        text: `${what}; "${commandFor(workspace.root, 'unitrc', 'start', name)}" starts it anew`,
      };
    }
    case 'inactive':
      return { kind: 'inactive', text: 'its script has run, and it waits for something outside to mark it started' };
    case 'starting':
    case 'stopping':
      return {
        kind: 'in-progress',
        text: `its script is still running${last ? ` since ${formatMoment(last.time)}` : ''}`,
      };
    default:
      // A refusal is left out: while its cause lasts, one of the other obstacles names that cause.
      return last?.kind === 'start failed' && last.reason !== 'refused'
        ? { kind: 'failed', text: `it failed to start${when}: ${last.cause}` }
        : undefined;
  }
}

/** `loop` is a cycle of needs that it is on. */
export function obstaclesOf(inspection: Inspection, name: string, loop?: string[]): Reason[] {
  const lasting = inItsFiles(inspection, name, loop);
  const recent = inItsLastRun(inspection, name);
  const problem = inspection.services.get(name)?.problem;
  return recent && !(problem && recent.text.includes(problem.slice(0, 200))) ? [...lasting, recent] : lasting;
}
