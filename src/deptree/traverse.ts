/** Graph walks with a stack of their own: graphlib's recurse, and a long chain would overflow. */
export type Successors<Node = string> = (node: Node) => readonly Node[];

/** Every node that the roots reach, each after those it leads to (where there is no loop). */
export function postorder<Node>(roots: Iterable<Node>, successors: Successors<Node>, seen = new Set<Node>()): Node[] {
  const order: Node[] = [];
  const stack: { node: Node; next: readonly Node[]; at: number }[] = [];
  const enter = (node: Node): void => {
    if (seen.has(node)) return;
    seen.add(node);
    stack.push({ node, next: successors(node), at: 0 });
  };
  for (const root of roots) {
    enter(root);
    for (let top = stack.at(-1); top; top = stack.at(-1)) {
      const next = top.next[top.at++];
      if (next === undefined) {
        order.push(top.node);
        stack.pop();
      } else enter(next);
    }
  }
  return order;
}

/** The groups of two or more nodes that all reach one another (Kosaraju), each sorted. */
export function stronglyConnected(
  nodes: Iterable<string>,
  successors: Successors,
  predecessors: Successors,
): string[][] {
  const seen = new Set<string>();
  const groups = postorder(nodes, successors)
    .reverse()
    .map((node) => postorder([node], predecessors, seen));
  return groups.filter((group) => group.length > 1).map((group) => group.sort());
}

/** The shortest path of one edge or more, with both its ends. */
export function shortestPath(from: string, to: string, successors: Successors): string[] | undefined {
  const reachedFrom = new Map<string, string>();
  const queue = [from];
  for (const node of queue) {
    for (const next of successors(node)) {
      if (next === to) {
        const path = [to];
        for (let at: string | undefined = node; at !== undefined; at = reachedFrom.get(at)) path.push(at);
        return path.reverse();
      }
      if (next === from || reachedFrom.has(next)) continue;
      reachedFrom.set(next, node);
      queue.push(next);
    }
  }
  return undefined;
}
