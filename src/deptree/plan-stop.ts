import { groupBy } from '../model/maps';
import { newStep, type Plan, type PlanStep, type PlannerInput, type Requirement } from '../model/plan';
import { entryNameOf } from '../model/service';
import type { Deptree } from './deptree';
import { Ordering, type OrderEdge } from './ordering';
import { Dependents } from './providers';

function gatherStop(tree: Deptree, input: PlannerInput, roots: string[]): Map<string, PlanStep> {
  const steps = new Map<string, PlanStep>(roots.map((service) => [service, newStep('stop', service)]));
  const dependents = new Dependents(tree, input, (service) => steps.has(service));
  const requirements = new Map<string, Requirement>();
  const takeDownDependents = (name: string, lost: string): Requirement => {
    const known = requirements.get(name);
    if (known) return known;
    const services = [...dependents.ofName(name)];
    for (const service of services.filter((each) => !steps.has(each))) {
      steps.set(service, newStep('stop', service, { pulledBy: { service: lost, verb: 'need' } }));
      dependents.update(service);
    }
    const requirement = { name, lists: services.map((service) => [service]) };
    requirements.set(name, requirement);
    return requirement;
  };
  const takeDownParts = (whole: string): void => {
    for (const part of tree.partsOf(whole)) {
      if (steps.has(part) || input.stateOf(part) === 'stopped') continue;
      steps.set(part, newStep('stop', part, { pulledBy: { service: whole, verb: 'part of' } }));
      dependents.update(part);
    }
  };
  // Repeat until nothing is added: a provider that could replace a stopping one may turn out to be stopping too.
  for (let known = 0; known < steps.size;) {
    known = steps.size;
    for (const step of steps.values()) {
      takeDownParts(step.service);
      step.requires = dependents.namesLostWith(step.service).map((name) => takeDownDependents(name, step.service));
    }
  }
  return steps;
}

/** The edges among the steps. A service that another caller is stopping becomes a step, to be waited for. */
function edgesAmong(tree: Deptree, input: PlannerInput, steps: Map<string, PlanStep>): OrderEdge[] {
  const stopping = new Set(steps.keys());
  const edges: OrderEdge[] = [];
  for (const name of new Set([...stopping].flatMap((service) => tree.namesOf(service)))) {
    const to = stopping.has(name) ? name : tree.providersOf(name).filter((provider) => stopping.has(provider));
    for (const { from, kind } of tree.edgesToName(name)) {
      if (!steps.has(from) && input.stateOf(from) === 'stopping')
        steps.set(from, newStep('stop', from, { watchOnly: true }));
      if (steps.has(from)) edges.push({ from, to, kind });
    }
  }
  return edges;
}

/**
 * Nothing says any more what a service needs whose file or entry has gone. So those stop before the others, and the last
 * to start goes first. Copies stop together.
 */
function edgesOfUndefined(tree: Deptree, input: PlannerInput, services: string[]): OrderEdge[] {
  const isDefined = (service: string): boolean => tree.has(service) || tree.isExcluded(service);
  const sinceOf = (service: string): number => input.sinceOf?.(service) ?? 0;
  const gone = services.filter((service) => !isDefined(service)).sort((a, b) => sinceOf(a) - sinceOf(b));
  if (gone.length === 0) return [];
  const turns = [services.filter(isDefined), ...groupBy(gone, entryNameOf).values()];
  return turns.flatMap((turn, at) => {
    const to = turns[at - 1];
    return to ? turn.map((from): OrderEdge => ({ from, to, kind: 'stopOrder' })) : [];
  });
}

/** The roots and all that needs them, in the reverse of the order that would start them. */
export function planStop(tree: Deptree, input: PlannerInput, roots: string[], withDependents = true): Plan {
  if (!withDependents) return { steps: roots.map((service) => newStep('stop', service)), warnings: [] };
  const steps = gatherStop(tree, input, roots);
  const edges = [...edgesAmong(tree, input, steps), ...edgesOfUndefined(tree, input, [...steps.keys()])];
  const ordering = new Ordering([...steps.keys()].sort(), edges);
  const ordered = ordering
    .startOrder()
    .reverse()
    .map((service) => {
      const step = steps.get(service) as PlanStep;
      const loop = ordering.needLoops.get(service);
      // Services on a loop of needs, started with --nodeps, must not hold one another up.
      const isOffLoop = (anyOf: string[]): boolean => anyOf.some((other) => ordering.needLoops.get(other) !== loop);
      if (loop) step.requires = step.requires.map(({ name, lists }) => ({ name, lists: lists.filter(isOffLoop) }));
      return Object.assign(step, ordering.stopsAfter(service));
    });
  return { steps: ordered, warnings: [] };
}
