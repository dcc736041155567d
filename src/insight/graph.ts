import type { Deptree, EdgeKind } from '../deptree/deptree';
import { postorder } from '../deptree/traverse';
import { groupBy } from '../model/maps';
import { activationOf } from '../query/activation';
import type { Graph, GraphEdge, GraphNode } from '../report/graph';
import type { Inspection } from './inspection';

export interface GraphQuestion {
  /** Every service, when unset. */
  roots?: string[];
  /** What depends on them, and not what they depend on. */
  reverse?: boolean;
  /** With the edges that only put services in order. */
  order?: boolean;
}

function allEdges(tree: Deptree, withOrder: boolean): GraphEdge[] {
  const kindOf = (kind: EdgeKind): GraphEdge['kind'] | undefined => {
    if (kind === 'need' || kind === 'want' || kind === 'use') return kind;
    return withOrder && kind !== 'stopOrder' ? 'after' : undefined;
  };
  return tree.names.flatMap((from) => {
    // A service's edges come strongest first, and of two to one name the strongest says it all.
    const own = new Map<string, GraphEdge>();
    for (const edge of tree.edgesFrom(from)) {
      const kind = kindOf(edge.kind);
      if (kind && !own.has(edge.to)) own.set(edge.to, { from, to: edge.to, kind });
    }
    return [
      ...own.values(),
      ...tree.missingNeeds(from).map((to): GraphEdge => ({ from, to, kind: 'need' })),
      ...tree.providedBy(from).map((name): GraphEdge => ({ from: name, to: from, kind: 'provider' })),
    ];
  });
}

export function graphOf({ tree, services, statuses }: Inspection, question: GraphQuestion): Graph {
  const [near, far] = question.reverse ? (['to', 'from'] as const) : (['from', 'to'] as const);
  const branches = groupBy(allEdges(tree, Boolean(question.order)), (edge) => edge[near]);
  const next = (name: string): string[] => branches.get(name)?.map((edge) => edge[far]) ?? [];
  const asked = question.roots ?? tree.names.filter((name) => services.get(name)?.format !== 'unknown');
  const names = postorder(asked, next).reverse();

  // A service that already appears under another root is not drawn as a root too.
  const [wanted, covered] = [new Set(asked), new Set<string>()];
  const roots = names.filter((name) => wanted.has(name) && postorder([name], next, covered).length > 0);
  const nodeOf = (name: string): GraphNode => {
    const isService = services.has(name) || statuses.mirror.stateOf(name) !== 'stopped';
    const written = services.get(name)?.activation;
    const activation = written && activationOf(statuses.mirror.record(name), statuses.workspace.clock, written);
    return {
      name,
      kind: isService ? 'service' : tree.providersOf(name).length > 0 ? 'virtual' : 'missing',
      state: isService ? statuses.statusOf(name) : null,
      description: services.get(name)?.description ?? '',
      ...(services.get(name)?.stopsWhenUnneeded && { stopsWhenUnneeded: true }),
      ...(activation && { activation }),
    };
  };
  names.sort();
  const conflictsOf = (name: string): GraphEdge[] =>
    tree.conflictsOf(name).map((rival) => ({ from: name, to: name, [far]: rival, kind: 'conflict' }));
  const edges = names.flatMap((name) => [...(branches.get(name) ?? []), ...conflictsOf(name)]);
  const shown = new Set([...names, ...names.flatMap((name) => tree.conflictsOf(name))]);
  return { roots: roots.sort(), nodes: [...shown].sort().map(nodeOf), edges };
}
