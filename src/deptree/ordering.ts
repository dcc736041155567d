import { Graph } from 'graphlib';
import { memoize } from '../model/maps';
import type { Group, PlanStep } from '../model/plan';
import { EDGE_KINDS, type Edge, type EdgeKind } from './deptree';
import { LoopBreaker, type DroppedEdge } from './loops';
import { postorder, stronglyConnected, type Successors } from './traverse';

/** Edges that share a group cost one edge each, however many members it has. */
export interface OrderEdge extends Omit<Edge, 'to'> {
  to: string | Group;
}

type Waits = Pick<PlanStep, 'after' | 'afterGroups'>;

/** graphlib keys plain objects by name, where `constructor` and `42` would go astray. */
const keyOf = (service: string): string => `/${service}`;
const servicesOf = (keys: string[] | void): string[] => (keys ?? []).map((key) => key.slice(1));

const strength = (kind: EdgeKind): number => -EDGE_KINDS.indexOf(kind);

/** Long enough to find it by; a loop may have thousands of members. */
export function describePath(path: string[]): string {
  const shown = path.length > 12 ? [...path.slice(0, 9), `(${path.length - 11} more)`, ...path.slice(-2)] : path;
  return shown.join(' -> ');
}

/** The order of a set of services: the edges among them, with every loop broken. */
export class Ordering {
  private readonly graph = new Graph();
  /** The nodes that stand for groups, with their members. A slash keeps their names apart from those of services. */
  private readonly junctions = new Map<string, Group>();
  /** For each service on a loop of needs, a loop to show. */
  readonly needLoops = new Map<string, string[]>();
  /** The soft edges that gave way. */
  readonly dropped: DroppedEdge[] = [];

  /** The edges join real services, all of them among `services`. */
  constructor(
    private readonly services: string[],
    edges: Iterable<OrderEdge>,
  ) {
    for (const service of services) this.graph.setNode(keyOf(service));
    const nodeOf = memoize((group: Group) => (group.length > 1 ? this.addJunction(group) : group[0]));
    for (const { from, to: target, kind } of edges) {
      const to = typeof target === 'string' ? target : nodeOf(target);
      if (to === undefined || to === from) continue;
      const present = this.kindOf(from, to);
      if (!present || strength(kind) > strength(present)) this.link({ from, to, kind });
    }
    for (const component of stronglyConnected(services, this.earlier, this.later)) this.breakLoops(component);
  }

  startOrder(): string[] {
    return postorder(this.services, this.earlier).filter((node) => !this.junctions.has(node));
  }

  startsAfter(service: string): Waits {
    return this.waitsFor(this.earlier(service), (junction) => this.junctions.get(junction) ?? []);
  }

  stopsAfter(service: string): Waits {
    return this.waitsFor(this.later(service), this.laterThanJunction);
  }

  private readonly earlier = (node: string): string[] => servicesOf(this.graph.successors(keyOf(node)));
  private readonly later = (node: string): string[] => servicesOf(this.graph.predecessors(keyOf(node)));
  private readonly laterThanJunction = memoize(this.later);

  private waitsFor(nodes: string[], behind: Successors): Waits {
    return {
      after: nodes.filter((node) => !this.junctions.has(node)),
      afterGroups: nodes.filter((node) => this.junctions.has(node)).map(behind),
    };
  }

  private addJunction(group: Group): string {
    const junction = `/${this.junctions.size}`;
    this.junctions.set(junction, group);
    for (const to of group) this.link({ from: junction, to, kind: 'need' });
    return junction;
  }

  private kindOf(from: string, to: string): EdgeKind | undefined {
    return this.graph.edge(keyOf(from), keyOf(to)) as EdgeKind | undefined;
  }

  private link({ from, to, kind }: Edge): void {
    this.graph.setEdge(keyOf(from), keyOf(to), kind);
  }

  /** The order of a node's edges decides the start order. Its needs keep their place, and its soft edges follow. */
  private breakLoops(members: string[]): void {
    const inside = new Set(members);
    const edges = members.flatMap((from) =>
      this.earlier(from)
        .filter((to) => inside.has(to))
        .map((to) => ({ from, to, kind: this.kindOf(from, to) as EdgeKind })),
    );
    const { kept, dropped, needLoops } = new LoopBreaker(edges, this.junctions);
    const staying = new Set(kept.filter(({ kind }) => kind === 'need'));
    for (const edge of edges) if (!staying.has(edge)) this.graph.removeEdge(keyOf(edge.from), keyOf(edge.to));
    for (const edge of kept) if (!this.kindOf(edge.from, edge.to)) this.link(edge);
    for (const each of dropped) this.dropped.push(each);
    for (const [service, loop] of needLoops) this.needLoops.set(service, loop);
  }
}

export function describeDropped({ edge: { from, to, kind }, loop }: DroppedEdge): string {
  const spellings: Partial<Record<EdgeKind, string>> = {
    before: `${to} before ${from}`,
    stopOrder: `${from} stops before ${to}`,
  };
  const words = spellings[kind] ?? `${from} ${kind} ${to}`;
  return `dependency cycle ${describePath(loop)}: ignoring the order of "${words}"`;
}
