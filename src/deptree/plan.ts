import type { Goal, Plan, PlannerInput } from '../model/plan';
import type { Deptree } from './deptree';
import { planStart } from './plan-start';
import { planStop } from './plan-stop';

/** The stops, and then the starts as they will be once those stops have succeeded. */
export function plan(tree: Deptree, input: PlannerInput, goal: Goal, withDependencies = true): Plan {
  const { stop = [], restart = [], start = [] } = goal;
  const stops = planStop(tree, input, [...stop, ...restart], withDependencies).steps;
  const stopped = new Set(stops.map(({ service }) => service));
  const afterwards: PlannerInput = {
    ...input,
    stateOf: (service) => (stopped.has(service) ? 'stopped' : input.stateOf(service)),
  };
  const returning = restart.length > 0 ? [...restart, ...[...stopped].reverse()] : [];
  const { steps, warnings } = planStart(tree, afterwards, [...new Set([...start, ...returning])], withDependencies);
  return { steps: [...stops, ...steps], warnings };
}
