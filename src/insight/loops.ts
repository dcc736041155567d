import type { Deptree } from '../deptree/deptree';
import { Ordering } from '../deptree/ordering';
import { requirementsOf } from '../deptree/providers';
import type { PlannerInput } from '../model/plan';

/** The order of all the services, for its loops. A provider that would never be chosen closes none. */
export function orderingOf(tree: Deptree, input: PlannerInput): Ordering {
  const edges = tree.names.flatMap((from) =>
    tree
      .edgesFrom(from)
      .filter(({ kind }) => kind !== 'stopOrder' && kind !== 'wildcard')
      .flatMap(({ to: name, kind }) =>
        requirementsOf(tree, input, name)
          .flat()
          .map((to) => ({ from, to, kind })),
      ),
  );
  return new Ordering(tree.names, edges);
}
