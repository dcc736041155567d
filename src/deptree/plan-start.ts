import { newStep, type Plan, type PlanStep, type PlannerInput } from '../model/plan';
import { describeConflict, settleConflicts } from './conflicts';
import type { Deptree, Edge } from './deptree';
import { Ordering, describeDropped, describePath } from './ordering';
import { requirementsOf } from './providers';

/** The roots and all that they need, want or use, started or not, in the order of discovery. */
export function gatherStart(
  tree: Deptree,
  input: PlannerInput,
  roots: Iterable<string>,
  skipped?: Set<string>,
): Map<string, PlanStep> {
  const steps = new Map<string, PlanStep>();
  const include = (service: string, pulledBy?: PlanStep['pulledBy']): void => {
    if (!steps.has(service)) steps.set(service, newStep('start', service, { pulledBy }));
  };
  const wouldDisplace = (service: string): boolean =>
    input.stateOf(service) === 'stopped' &&
    tree.conflictsOf(service).some((rival) => input.stateOf(rival) !== 'stopped');
  for (const root of roots) include(root);
  for (const step of steps.values()) {
    const edges = tree.edgesFrom(step.service);
    // Real names first, so that a virtual one can settle for a provider that comes anyway.
    for (const { to, kind } of [
      ...edges.filter(({ to }) => tree.has(to)),
      ...edges.filter(({ to }) => !tree.has(to)),
    ]) {
      let pulled: readonly string[];
      if (kind === 'use') {
        pulled = tree.providersOf(to).filter((provider) => input.isEnabled(provider) && !wouldDisplace(provider));
      } else if (kind === 'need' || kind === 'want') {
        const requirements = requirementsOf(tree, input, to, (provider) => steps.has(provider));
        if (kind === 'need') step.requires.push(...requirements);
        pulled = requirements.flat();
      } else continue;
      for (const service of pulled)
        if (kind === 'need' || !skipped?.has(service)) include(service, { service: step.service, verb: kind });
    }
  }
  return steps;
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
  const edges: Edge[] = [];
  for (const { service: from, requires, watchOnly } of steps.values()) {
    if (watchOnly) continue;
    for (const { to: name, kind } of tree.edgesFrom(from)) {
      if (kind === 'stopOrder') continue;
      for (const to of tree.providersOf(name)) {
        if (kind === 'need' && !requires.some((anyOf) => anyOf.includes(to))) continue;
        if (!steps.has(to) && input.stateOf(to) === 'starting')
          steps.set(to, newStep('start', to, { watchOnly: true }));
        if (steps.has(to)) edges.push({ from, to, kind });
      }
    }
  }

  const ordering = new Ordering([...steps.keys()], edges);
  const ordered = ordering.startOrder().map((service) => {
    const step = steps.get(service) as PlanStep;
    const loop = ordering.needLoops.get(service);
    const missing = tree.missingNeeds(service);
    step.after = ordering.earlier(service);
    if (refused.has(service)) step.refusal = refused.get(service);
    else if (loop) step.refusal = `cannot start ${service}: its needs form a cycle: ${describePath(loop)}`;
    else if (missing.length > 0) step.refusal = `${service} needs service(s) ${missing.join(' ')}`;
    return step;
  });
  const matters = ({ edge }: Ordering['dropped'][number]): boolean => input.stateOf(edge.from) !== 'started';
  return { steps: ordered, warnings: [...warnings, ...ordering.dropped.filter(matters).map(describeDropped)] };
}
