import { memoize } from '../model/maps';
import { newStep, type Group, type Plan, type PlanStep, type PlannerInput, type Requirement } from '../model/plan';
import { describeConflict, settleConflicts } from './conflicts';
import type { Deptree } from './deptree';
import type { DroppedEdge } from './loops';
import { Ordering, describeDropped, describePath, type OrderEdge } from './ordering';
import { requirementsOf } from './providers';

/** The roots and all that they need, want or use, started or not, in the order of discovery. */
export function gatherStart(
  tree: Deptree,
  input: PlannerInput,
  roots: Iterable<string>,
  skipped?: Set<string>,
): Map<string, PlanStep> {
  const steps = new Map<string, PlanStep>();
  const requirements = new Map<string, Requirement>();
  const requirementOf = memoize(
    (name: string) => ({ name, lists: requirementsOf(tree, input, name, (provider) => steps.has(provider)) }),
    requirements,
  );
  const include = (service: string, pulledBy?: PlanStep['pulledBy']): void => {
    if (steps.has(service)) return;
    steps.set(service, newStep('start', service, { pulledBy }));
    // Which providers are planned has a say in which are required.
    for (const name of tree.providedBy(service)) requirements.delete(name);
  };
  const wouldDisplace = (service: string): boolean =>
    input.stateOf(service) === 'stopped' &&
    tree.conflictsOf(service).some((rival) => input.stateOf(rival) !== 'stopped');
  const usedFor = memoize((name: string) =>
    tree.providersOf(name).filter((provider) => input.isEnabled(provider) && !wouldDisplace(provider)),
  );
  // Only the first service to name a list of providers has to go through it.
  const pulled = { need: new Set<object>(), want: new Set<object>(), use: new Set<object>() };
  for (const root of roots) include(root);
  for (const step of steps.values()) {
    const edges = tree.edgesFrom(step.service);
    // Real names first, so that a virtual one can settle for a provider that comes anyway.
    for (const { to, kind } of [
      ...edges.filter(({ to }) => tree.has(to)),
      ...edges.filter(({ to }) => !tree.has(to)),
    ]) {
      if (kind !== 'need' && kind !== 'want' && kind !== 'use') continue;
      if (kind === 'need') step.requires.push(requirementOf(to));
      const services = kind === 'use' ? usedFor(to) : requirementOf(to).lists;
      if (pulled[kind].has(services)) continue;
      pulled[kind].add(services);
      for (const service of services.flat())
        if (kind === 'need' || !skipped?.has(service)) include(service, { service: step.service, verb: kind });
    }
  }
  return steps;
}

/** The edges among the steps. A service that another caller is starting becomes a step, to be waited for. */
function edgesAmong(tree: Deptree, input: PlannerInput, steps: Map<string, PlanStep>): OrderEdge[] {
  const plannedFor = memoize((name: string): Group => {
    const providers = tree.providersOf(name);
    for (const service of providers)
      if (!steps.has(service) && input.stateOf(service) === 'starting')
        steps.set(service, newStep('start', service, { watchOnly: true }));
    return providers.filter((service) => steps.has(service));
  });
  // A hotplugged provider comes first too, though it is not required. Like a wildcard, that order gives way silently.
  const devicesFor = memoize((name: string): Group =>
    tree.has(name)
      ? []
      : tree.providersOf(name).filter((service) => steps.has(service) && input.isHotplugged?.(service)),
  );
  const membersOf = memoize((requirement: Requirement): Group => requirement.lists.flat());
  return [...steps.values()].flatMap(({ service: from, requires }) => {
    const declared = tree.edgesFrom(from).filter(({ kind }) => kind !== 'stopOrder');
    // A need orders a service after the providers that were chosen for it.
    const chosen = new Map(requires.map((requirement) => [requirement.name, requirement]));
    return declared.flatMap(({ to: name, kind }): OrderEdge[] => {
      const requirement = chosen.get(name);
      if (kind !== 'need') return [{ from, to: plannedFor(name), kind }];
      if (!requirement) return [];
      return [
        { from, to: membersOf(requirement), kind },
        { from, to: devicesFor(name), kind: 'wildcard' },
      ];
    });
  });
}

/** --nodeps touches no other service, so it cannot stop one that conflicts. */
function stepAlone(tree: Deptree, input: PlannerInput, service: string): PlanStep {
  const rival = tree.conflictsOf(service).find((other) => input.stateOf(other) !== 'stopped');
  return newStep('start', service, rival === undefined ? {} : { refusal: describeConflict(service, rival) });
}

/** With `withDependencies` off, the plan is just the roots. */
export function planStart(tree: Deptree, input: PlannerInput, roots: string[], withDependencies = true): Plan {
  if (!withDependencies) return { steps: roots.map((service) => stepAlone(tree, input, service)), warnings: [] };
  const { steps, refused, warnings } = settleConflicts(tree, input, roots, (accepted, skipped) =>
    gatherStart(tree, input, accepted, skipped),
  );
  for (const service of refused.keys()) if (!steps.has(service)) steps.set(service, newStep('start', service));
  const edges = edgesAmong(tree, input, steps);
  const ordering = new Ordering([...steps.keys()], edges);
  const ordered = ordering.startOrder().map((service) => {
    const step = steps.get(service) as PlanStep;
    const loop = ordering.needLoops.get(service);
    const missing = tree.missingNeeds(service);
    Object.assign(step, ordering.startsAfter(service));
    if (refused.has(service)) step.refusal = refused.get(service);
    else if (loop) step.refusal = `cannot start ${service}: its needs form a cycle: ${describePath(loop)}`;
    else if (missing.length > 0) step.refusal = `${service} needs service(s) ${missing.join(' ')}`;
    return step;
  });
  const matters = ({ edge }: DroppedEdge): boolean => input.stateOf(edge.from) !== 'started';
  return { steps: ordered, warnings: [...warnings, ...ordering.dropped.filter(matters).map(describeDropped)] };
}
