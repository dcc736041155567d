import type { PlannerInput } from '../model/plan';
import type { Deptree, EdgeKind } from './deptree';
import { requirementsOf } from './providers';
import { postorder } from './traverse';

export const QUERIES = [
  'ineed',
  'iuse',
  'iwant',
  'iafter',
  'ibefore',
  'iprovide',
  'needsme',
  'usesme',
  'wantsme',
  'iconflict',
] as const;
export type Query = (typeof QUERIES)[number];

export function isQuery(word: string): word is Query {
  return (QUERIES as readonly string[]).includes(word);
}

const PLAIN_ORDER: readonly EdgeKind[] = ['after', 'before', 'wildcard'];

/** The services one edge away. */
export function neighboursOf(tree: Deptree, input: PlannerInput, service: string, query: Query): string[] {
  const applies = (other: string): boolean => input.isEnabled(other) || input.stateOf(other) !== 'stopped';
  const targets = (...kinds: EdgeKind[]): string[] =>
    tree.edgesFrom(service).flatMap(({ kind, to }) => (kinds.includes(kind) ? [to] : []));
  const sources = (...kinds: EdgeKind[]): string[] =>
    tree.edgesTo(service).flatMap(({ kind, from }) => (kinds.includes(kind) ? [from] : []));
  const chosen = (name: string): string[] => requirementsOf(tree, input, name).flat();
  const present = (name: string): string[] => tree.providersOf(name).filter(applies);
  const answers: Record<Query, () => string[]> = {
    ineed: () => targets('need').flatMap(chosen),
    iwant: () => targets('want').flatMap(chosen),
    iuse: () => targets('use').flatMap(present),
    iafter: () => targets(...PLAIN_ORDER).flatMap(present),
    ibefore: () => sources(...PLAIN_ORDER).filter(applies),
    iprovide: () => [...tree.providedBy(service)],
    needsme: () => sources('need'),
    usesme: () => sources('use'),
    wantsme: () => sources('want'),
    iconflict: () => [...tree.conflictsOf(service)],
  };
  return answers[query]();
}

/** The services and all that they reach along those edges, the farthest first. */
export function trace(tree: Deptree, input: PlannerInput, services: string[], queries: readonly Query[]): string[] {
  return postorder(services, (service) => queries.flatMap((query) => neighboursOf(tree, input, service, query)));
}

/** Sorts services for a listing, each after those that it depends on. Cheaper than a plan, and blind to loops. */
export function inDependencyOrder(tree: Deptree, services: string[]): string[] {
  const listed = new Set(services);
  const seen = new Set<string>();
  // The providers of a name that are still to be placed. Most of its dependents find none.
  const unplaced = new Map<string, readonly string[]>();
  const earlier = (service: string): string[] => {
    const providers: string[] = [];
    for (const { to, kind } of tree.edgesFrom(service)) {
      if (kind === 'stopOrder') continue;
      if (tree.has(to)) {
        providers.push(to);
        continue;
      }
      const left = (unplaced.get(to) ?? tree.providersOf(to)).filter((provider) => !seen.has(provider));
      unplaced.set(to, left);
      providers.push(...left);
    }
    return providers;
  };
  return postorder(services, earlier, seen).filter((service) => listed.has(service));
}

/** Whether a service has the same services before it in two versions of the deptree. */
export function hasSameEdges(old: Deptree, current: Deptree, service: string): boolean {
  const edgesIn = (tree: Deptree): string =>
    JSON.stringify([
      tree.edgesFrom(service).map(({ kind, to }) => [kind, tree.providersOf(to)]),
      tree.missingNeeds(service),
    ]);
  return old === current || edgesIn(old) === edgesIn(current);
}
