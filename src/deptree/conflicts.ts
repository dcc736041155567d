/** Narrows a start until no two of its services conflict. */
import { append } from '../model/maps';
import { requiredBy, type PlanStep, type PlannerInput, type Requirement } from '../model/plan';
import type { Deptree } from './deptree';
import { postorder } from './traverse';

type Steps = Map<string, PlanStep>;

/** The services of the plan that cannot start without one of `services`, and those themselves. */
export function thoseThatRequire(steps: Iterable<PlanStep>, services: string[]): Set<string> {
  const heldUp = new Map<Requirement, string[]>();
  for (const { service, requires } of steps) for (const requirement of requires) append(heldUp, requirement, service);
  const partOf = new Map<string, Requirement[]>();
  for (const requirement of heldUp.keys())
    for (const service of requirement.lists.flat()) append(partOf, service, requirement);
  const found = new Set(services);
  for (const service of found) {
    for (const requirement of partOf.get(service) ?? []) {
      for (const dependent of heldUp.get(requirement) ?? []) found.add(dependent);
      heldUp.delete(requirement);
    }
  }
  return found;
}

export function describeConflict(service: string, rival: string): string {
  return `cannot start ${service} as ${rival}, which conflicts with it, is still up`;
}

function findConflict(tree: Deptree, services: Set<string>): [string, string] | undefined {
  for (const service of services) {
    const rival = tree.conflictsOf(service).find((other) => services.has(other));
    if (rival !== undefined) return [service, rival];
  }
  return undefined;
}

/** `gather` gives what some roots bring along when the `skipped` services, which were only wanted or used, are left out. */
export function settleConflicts(
  tree: Deptree,
  input: PlannerInput,
  roots: string[],
  gather: (roots: string[], skipped: Set<string>) => Steps,
) {
  /** Roots that cannot start, each with the reason. Nothing is brought along for them. */
  const refused = new Map<string, string>();
  const skipped = new Set<string>();
  const warnings: string[] = [];
  const isDown = (service: string): boolean => input.stateOf(service) === 'stopped';
  for (;;) {
    const accepted = roots.filter((root) => !refused.has(root));
    const steps = gather(accepted, skipped);
    const anyPair = tree.hasConflicts ? findConflict(tree, new Set(steps.keys())) : undefined;
    if (!anyPair) return { steps, refused, warnings };

    const required = new Set(postorder(accepted, (service) => requiredBy(steps.get(service) as PlanStep)));
    const requiredPair = findConflict(tree, required);
    if (requiredPair) {
      // One that runs already stays. If neither does, nothing says which is meant.
      const losers = requiredPair.some(isDown) ? requiredPair.filter(isDown) : requiredPair;
      const doomed = thoseThatRequire(steps.values(), losers);
      const reason = `${requiredPair.join(' and ')} conflict, and this request needs both`;
      for (const root of accepted) if (doomed.has(root)) refused.set(root, `cannot start ${root}: ${reason}`);
    } else {
      const optional = anyPair.filter((service) => !required.has(service));
      const [first, second] = anyPair;
      const loser = optional.findLast(isDown) ?? (required.has(second) ? first : second);
      for (const service of thoseThatRequire(steps.values(), [loser])) skipped.add(service);
      warnings.push(`${anyPair.join(' and ')} conflict, so ${loser} is not brought along`);
    }
  }
}
