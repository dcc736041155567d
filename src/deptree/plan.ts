import type { Goal, Plan, PlanStep, PlannerInput } from '../model/plan';
import { thoseThatRequire } from './conflicts';
import type { Deptree } from './deptree';
import { planStart } from './plan-start';
import { planStop } from './plan-stop';

function withStopped(input: PlannerInput, stops: PlanStep[]): PlannerInput {
  const stopped = new Set(stops.map(({ service }) => service));
  return { ...input, stateOf: (service) => (stopped.has(service) ? 'stopped' : input.stateOf(service)) };
}

/** The stops that make way for the starts. A start that is bound to be refused displaces nothing. */
function displacedBy(tree: Deptree, input: PlannerInput, starts: PlanStep[]): PlanStep[] {
  const isDown = (service: string): boolean => input.stateOf(service) === 'stopped';
  const hopeless = starts.flatMap(({ service, refusal }) =>
    isDown(service) && (refusal ?? input.cannotStart?.(service)) ? [service] : [],
  );
  const doomed = thoseThatRequire(starts, hopeless);
  const rivals = new Map<string, string>();
  for (const { service, watchOnly } of starts)
    if (!doomed.has(service) && !watchOnly)
      for (const rival of tree.conflictsOf(service)) if (!isDown(rival)) rivals.set(rival, service);
  return planStop(tree, input, [...rivals.keys()]).steps.map((step) => {
    const service = rivals.get(step.service);
    return service === undefined ? step : { ...step, pulledBy: { service, verb: 'conflict' } };
  });
}

/** The stops, and then the starts as they will be once those stops have succeeded. */
export function plan(tree: Deptree, input: PlannerInput, goal: Goal, withDependencies = true): Plan {
  const { stop = [], restart = [], start = [] } = goal;
  const stops = planStop(tree, input, [...stop, ...restart], withDependencies).steps;
  const afterwards = withStopped(input, stops);
  const returning = restart.length > 0 ? [...restart, ...stops.map(({ service }) => service).reverse()] : [];
  const { steps, warnings } = planStart(tree, afterwards, [...new Set([...start, ...returning])], withDependencies);
  const displaced = tree.hasConflicts ? displacedBy(tree, afterwards, steps) : [];
  return { steps: [...stops, ...displaced, ...steps], warnings };
}
