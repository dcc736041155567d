import { Graph } from 'graphlib';
import { EDGE_KINDS, type Edge, type EdgeKind } from './deptree';
import { postorder, shortestPath, stronglyConnected } from './traverse';

/** graphlib keys plain objects by name, where `constructor` and `42` would go astray. */
const keyOf = (service: string): string => `/${service}`;
const servicesOf = (keys: string[] | void): string[] => (keys ?? []).map((key) => key.slice(1));

const strength = (kind: EdgeKind): number => -EDGE_KINDS.indexOf(kind);
const compareText = (a: string, b: string): number => (a < b ? -1 : a > b ? 1 : 0);

/** Long enough to find it by; a loop may have thousands of members. */
export function describePath(path: string[]): string {
  return (path.length > 12 ? [...path.slice(0, 9), `(${path.length - 11} more)`, ...path.slice(-2)] : path).join(
    ' -> ',
  );
}

/** The order of a set of services: the edges among them, with every loop broken. */
export class Ordering {
  private readonly graph = new Graph();
  /** For each service on a loop of needs, a loop to show. */
  readonly needLoops = new Map<string, string[]>();
  /** The soft edges that gave way, each with the loop that it closed. */
  readonly dropped: { edge: Edge; loop: string[] }[] = [];

  /** The edges join real services, all of them among `services`. */
  constructor(
    private readonly services: string[],
    edges: Iterable<Edge>,
  ) {
    for (const service of services) this.graph.setNode(keyOf(service));
    for (const edge of edges) {
      const present = this.kindOf(edge.from, edge.to);
      if (edge.from !== edge.to && (!present || strength(edge.kind) > strength(present))) this.link(edge);
    }
    for (const component of stronglyConnected(services, this.earlier, this.later)) this.breakLoops(component);
  }

  readonly earlier = (service: string): string[] => servicesOf(this.graph.successors(keyOf(service)));
  readonly later = (service: string): string[] => servicesOf(this.graph.predecessors(keyOf(service)));

  startOrder(): string[] {
    return postorder(this.services, this.earlier);
  }

  private kindOf(from: string, to: string): EdgeKind | undefined {
    return this.graph.edge(keyOf(from), keyOf(to)) as EdgeKind | undefined;
  }

  private link({ from, to, kind }: Edge): void {
    this.graph.setEdge(keyOf(from), keyOf(to), kind);
  }

  private unlink({ from, to }: Edge): void {
    this.graph.removeEdge(keyOf(from), keyOf(to));
  }

  /** Takes the soft edges out and puts them back, strongest first and then by name, unless one closes a loop. */
  private breakLoops(members: string[]): void {
    const inside = new Set(members);
    const earlier = (service: string): string[] => this.earlier(service).filter((other) => inside.has(other));
    const later = (service: string): string[] => this.later(service).filter((other) => inside.has(other));
    const edges = members.flatMap((from) =>
      earlier(from).map((to) => ({ from, to, kind: this.kindOf(from, to) as EdgeKind })),
    );
    const soft = edges.filter(({ kind }) => kind !== 'need');
    for (const edge of soft) this.unlink(edge);

    for (const group of stronglyConnected(members, earlier, later)) {
      const first = group[0] as string;
      const loop = shortestPath(first, first, earlier) ?? group;
      for (const service of group) this.needLoops.set(service, loop);
    }
    for (const edge of edges)
      if (this.needLoops.get(edge.from) && this.needLoops.get(edge.from) === this.needLoops.get(edge.to))
        this.unlink(edge);

    soft.sort((a, b) => strength(b.kind) - strength(a.kind) || compareText(a.from, b.from) || compareText(a.to, b.to));
    for (const edge of soft) {
      const back = shortestPath(edge.to, edge.from, earlier);
      if (!back) this.link(edge);
      else if (edge.kind !== 'wildcard') this.dropped.push({ edge, loop: [edge.from, ...back] });
    }
  }
}

export function describeDropped({ edge: { from, to, kind }, loop }: Ordering['dropped'][number]): string {
  const words =
    kind === 'before'
      ? `${to} before ${from}`
      : kind === 'stopOrder'
        ? `${from} stops before ${to}`
        : `${from} ${kind} ${to}`;
  return `dependency cycle ${describePath(loop)}: ignoring the order of "${words}"`;
}
