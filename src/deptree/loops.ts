/**
 * Decides which edges of a strongly connected component give way. The needs come first: a loop of them is taken out
 * whole. The other edges follow, strongest first and then by name, and each is kept unless it closes a loop.
 *
 * A node is a service, or a junction that stands for a group of services, such as the providers of a name. An edge to a
 * junction is spread into one for each member only where it lies on a loop of edges that are at least as strong.
 */
import { append } from '../model/maps';
import { EDGE_KINDS, type Edge } from './deptree';
import { postorder, shortestPath, stronglyConnected, type Successors } from './traverse';

export interface DroppedEdge {
  edge: Edge;
  /** The loop that it closed. */
  loop: string[];
}

type Link = Pick<Edge, 'from' | 'to'>;

const compareText = (a: string, b: string): number => (a < b ? -1 : a > b ? 1 : 0);
const byNames = (a: Link, b: Link): number => compareText(a.from, b.from) || compareText(a.to, b.to);
const pairOf = ({ from, to }: Link): string => `${from}/${to}`;

/** Lists of neighbours, for the many walks that breaking a loop takes. */
class Links {
  private readonly forward = new Map<string, string[]>();
  private readonly backward = new Map<string, string[]>();

  constructor(links: Link[] = []) {
    for (const link of links) this.add(link);
  }

  readonly earlier: Successors = (node) => this.forward.get(node) ?? [];
  readonly later: Successors = (node) => this.backward.get(node) ?? [];

  add({ from, to }: Link): void {
    append(this.forward, from, to);
    append(this.backward, to, from);
  }

  components(): string[][] {
    return stronglyConnected(this.forward.keys(), this.earlier, this.later);
  }
}

/** The links that lie on loops, by component. */
function loopsAmong(links: Link[]): { nodes: string[]; links: Link[] }[] {
  const components = new Links(links).components().map((nodes) => ({ nodes, links: [] as Link[] }));
  const componentOf = new Map(components.flatMap((component) => component.nodes.map((node) => [node, component])));
  for (const link of links)
    if (componentOf.get(link.from) === componentOf.get(link.to)) componentOf.get(link.from)?.links.push(link);
  return components;
}

/** A few services such that every loop passes through one of them: a feedback vertex set, the busiest first. */
function pivotsOf(links: Link[], isService: (node: string) => boolean): string[] {
  const pivots: string[] = [];
  const components = loopsAmong(links);
  for (let component = components.pop(); component; component = components.pop()) {
    const { earlier, later } = new Links(component.links);
    const degree = (node: string): number => earlier(node).length + later(node).length;
    const pivot = component.nodes.filter(isService).reduce((best, node) => (degree(node) > degree(best) ? node : best));
    pivots.push(pivot);
    components.push(...loopsAmong(component.links.filter(({ from, to }) => from !== pivot && to !== pivot)));
  }
  return pivots;
}

/**
 * Tells whether a link would close a loop, without a search. It keeps what each pivot reaches and what reaches it, and
 * those sets only grow, so all the links together cost two walks for each pivot.
 */
class LoopDetector {
  private readonly reaches: { before: Set<string>; after: Set<string> }[];

  constructor(
    readonly links: Links,
    pivots: string[],
  ) {
    this.reaches = pivots.map((pivot) => ({
      before: new Set(postorder([pivot], links.earlier)),
      after: new Set(postorder([pivot], links.later)),
    }));
  }

  closesLoop({ from, to }: Link): boolean {
    return this.reaches.some(({ before, after }) => before.has(from) && after.has(to));
  }

  add(link: Link): void {
    this.links.add(link);
    for (const { before, after } of this.reaches) {
      if (before.has(link.from)) postorder([link.to], this.links.earlier, before);
      if (after.has(link.to)) postorder([link.from], this.links.later, after);
    }
  }
}

export class LoopBreaker {
  /** In the order in which they were accepted. */
  readonly kept: Edge[] = [];
  readonly dropped: DroppedEdge[] = [];
  /** For each service on a loop of needs, a loop to show. */
  readonly needLoops = new Map<string, string[]>();
  /** Two services may be joined both directly and through a junction. The stronger edge decides for both. */
  private readonly decided = new Set<string>();

  /** `junctions` has the members of each. A junction's own edges are needs, and always stay. */
  constructor(
    edges: Edge[],
    private readonly junctions: ReadonlyMap<string, readonly string[]>,
  ) {
    for (const kind of EDGE_KINDS) {
      const ofKind = edges.filter((edge) => edge.kind === kind);
      if (kind === 'need') this.addNeeds(ofKind);
      else if (ofKind.length > 0) this.addSoft(ofKind);
    }
  }

  private readonly isService = (node: string): boolean => !this.junctions.has(node);

  private spread(edge: Edge): Edge[] {
    return this.junctions.get(edge.to)?.map((to) => ({ ...edge, to })) ?? [edge];
  }

  private addNeeds(needs: Edge[]): void {
    const looped = new Set<Link>();
    for (const { nodes, links } of loopsAmong(needs)) {
      const services = nodes.filter(this.isService);
      const first = services[0] as string;
      const loop = shortestPath(first, first, new Links(links).earlier)?.filter(this.isService) ?? services;
      for (const service of services) this.needLoops.set(service, loop);
      for (const link of links) if (this.isService(link.from)) looped.add(link);
    }
    for (const edge of needs.flatMap((need) => (looped.has(need) ? this.spread(need) : [need]))) {
      const loop = this.needLoops.get(edge.from);
      if (loop && loop === this.needLoops.get(edge.to)) this.decided.add(pairOf(edge));
      else this.kept.push(edge);
    }
  }

  private addSoft(edges: Edge[]): void {
    const detectors = new Map<string, LoopDetector>();
    const isKept = new Set<Link>(this.kept);
    for (const { nodes, links } of loopsAmong([...this.kept, ...edges])) {
      const present = new Links(links.filter((link) => isKept.has(link)));
      const detector = new LoopDetector(present, pivotsOf(links, this.isService));
      for (const node of nodes) detectors.set(node, detector);
    }
    const detectorFor = ({ from, to }: Link): LoopDetector | undefined =>
      detectors.get(from) === detectors.get(to) ? detectors.get(from) : undefined;

    for (const edge of edges.flatMap((each) => (detectorFor(each) ? this.spread(each) : [each])).sort(byNames)) {
      if (edge.from === edge.to || this.decided.has(pairOf(edge))) continue;
      this.decided.add(pairOf(edge));
      const detector = detectorFor(edge);
      if (!detector?.closesLoop(edge)) {
        detector?.add(edge);
        this.kept.push(edge);
      } else if (edge.kind !== 'wildcard') {
        const back = shortestPath(edge.to, edge.from, detector.links.earlier) ?? [];
        this.dropped.push({ edge, loop: [edge.from, ...back.filter(this.isService)] });
      }
    }
  }
}
