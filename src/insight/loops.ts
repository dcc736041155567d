import type { Deptree } from '../deptree/deptree';
import { Ordering } from '../deptree/ordering';
import { requirementsOf } from '../deptree/providers';
import { memoize } from '../model/maps';
import type { PlannerInput } from '../model/plan';

/** The order of all the services, for its loops. A provider that would never be chosen closes none. */
export function orderingOf(tree: Deptree, input: PlannerInput): Ordering {
  const chosenFor = memoize((name: string) => requirementsOf(tree, input, name).flat());
  const edges = tree.names.flatMap((from) =>
    tree
      .edgesFrom(from)
      .filter(({ kind }) => kind !== 'stopOrder' && kind !== 'wildcard')
      .map(({ to: name, kind }) => ({ from, to: chosenFor(name), kind })),
  );
  return new Ordering(tree.names, edges);
}
