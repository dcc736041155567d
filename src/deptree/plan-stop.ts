import { newStep, type Plan, type PlanStep, type PlannerInput } from '../model/plan';
import type { Deptree, Edge } from './deptree';
import { Ordering } from './ordering';
import { dependentsOf } from './providers';

function gatherStop(tree: Deptree, input: PlannerInput, roots: string[]): Map<string, PlanStep> {
  const steps = new Map<string, PlanStep>(roots.map((service) => [service, newStep('stop', service)]));
  // Repeat until nothing is added: a provider that could replace a stopping one may turn out to be stopping too.
  for (let known = 0; known < steps.size;) {
    known = steps.size;
    for (const step of steps.values()) {
      const dependents = dependentsOf(tree, input, step.service, (service) => steps.has(service));
      step.requires = dependents.map((dependent) => [dependent]);
      for (const service of dependents)
        if (!steps.has(service))
          steps.set(service, newStep('stop', service, { pulledBy: { service: step.service, verb: 'need' } }));
    }
  }
  return steps;
}

/** The roots and all that needs them, in the reverse of the order that would start them. */
export function planStop(tree: Deptree, input: PlannerInput, roots: string[], withDependents = true): Plan {
  if (!withDependents) return { steps: roots.map((service) => newStep('stop', service)), warnings: [] };
  const steps = gatherStop(tree, input, roots);
  const edges: Edge[] = [];
  for (const { service: to, watchOnly } of steps.values()) {
    if (watchOnly) continue;
    for (const { from, kind } of tree.edgesTo(to)) {
      if (!steps.has(from) && input.stateOf(from) === 'stopping')
        steps.set(from, newStep('stop', from, { watchOnly: true }));
      if (steps.has(from)) edges.push({ from, to, kind });
    }
  }

  const ordering = new Ordering([...steps.keys()].sort(), edges);
  const ordered = ordering
    .startOrder()
    .reverse()
    .map((service) => {
      const step = steps.get(service) as PlanStep;
      step.after = ordering.later(service);
      // Services on a loop of needs, started with --nodeps, must not hold one another up.
      const after = new Set(step.after);
      step.requires = step.requires.filter((anyOf) => anyOf.some((dependent) => after.has(dependent)));
      return step;
    });
  return { steps: ordered, warnings: [] };
}
