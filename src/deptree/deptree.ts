import { append } from '../model/maps';
import type { ServiceOutline } from '../model/service';
import { resolveKeywords, resolveWords } from './words';

/** From the strongest to the weakest: a loop is broken at its weakest edge. */
export const EDGE_KINDS = ['need', 'want', 'use', 'after', 'before', 'stopOrder', 'wildcard'] as const;
export type EdgeKind = (typeof EDGE_KINDS)[number];

/** `from` starts after `to` and stops before it. `to` may be a virtual name. */
export interface Edge {
  from: string;
  to: string;
  kind: EdgeKind;
}

/** A project runs on a machine that is up already. */
const MET_IN_A_PROJECT = ['net', 'localmount', 'netmount'];

const NONE: readonly never[] = [];

/** The services that apply to this kind of system, and every edge between them. */
export class Deptree {
  private readonly included = new Map<string, ServiceOutline>();
  private readonly excluded = new Set<string>();
  private readonly keywords = new Map<string, Set<string>>();
  private readonly copies = new Map<string, string[]>();
  private readonly providers = new Map<string, string[]>();
  private readonly provided = new Map<string, string[]>();
  private readonly outgoing = new Map<string, Edge[]>();
  private readonly incoming = new Map<string, Edge[]>();
  private readonly conflicts = new Map<string, string[]>();
  private readonly parts = new Map<string, string[]>();
  private readonly missing = new Map<string, string[]>();
  /** Virtual names that a real service has too. The real one wins. */
  readonly clashes: { service: string; name: string }[] = [];

  /** `services` are sorted by name; `system` is RC_SYS. */
  constructor(services: Iterable<ServiceOutline>, system: string) {
    if (system === 'PREFIX') for (const name of MET_IN_A_PROJECT) this.excluded.add(name);
    for (const service of services) {
      if (service.notExecutable) continue;
      const keywords = service.declared.keyword && resolveKeywords(service.declared.keyword);
      if (keywords) this.keywords.set(service.name, keywords);
      if (!keywords?.has(system.toLowerCase())) this.included.set(service.name, service);
      else for (const name of [service.name, ...this.targets(service, 'provide').named]) this.excluded.add(name);
    }
    for (const { name, copyOf } of this.included.values()) if (copyOf) append(this.copies, copyOf, name);
    for (const service of this.included.values()) if (service.declared.provide) this.addProvided(service);
    for (const service of this.included.values()) this.addDependencies(service);
    for (const service of this.included.values()) this.addSuccessors(service);
    for (const service of this.included.values()) if (service.declared.conflict) this.addConflicts(service);
    for (const service of this.included.values()) if (service.declared.partOf) this.addPart(service);
  }

  get names(): string[] {
    return [...this.included.keys()];
  }

  has(service: string): boolean {
    return this.included.has(service);
  }

  /** A keyword keeps it out of this kind of system. */
  isExcluded(service: string): boolean {
    return this.excluded.has(service) && !this.has(service);
  }

  /** `keyword` has no dash. */
  hasKeyword(service: string, keyword: string): boolean {
    return this.keywords.get(service)?.has(keyword) ?? false;
  }

  /** The real services that a name stands for, sorted. */
  providersOf(name: string): readonly string[] {
    return this.has(name) ? [name] : (this.copies.get(name) ?? this.providers.get(name) ?? NONE);
  }

  providedBy(service: string): readonly string[] {
    return this.provided.get(service) ?? NONE;
  }

  edgesFrom(service: string): readonly Edge[] {
    return this.outgoing.get(service) ?? NONE;
  }

  /** Its own name, and then those that it provides. */
  namesOf(service: string): string[] {
    return [service, ...this.providedBy(service)];
  }

  /** The edges that were declared with this very name, real or virtual. */
  edgesToName(name: string): readonly Edge[] {
    return this.incoming.get(name) ?? NONE;
  }

  /** Through its virtual names too. To ask this of many services, go by `edgesToName`, once a name. */
  edgesTo(service: string): Edge[] {
    const edges = this.namesOf(service).flatMap((name) => this.edgesToName(name));
    return edges.filter(({ from }) => from !== service);
  }

  get hasConflicts(): boolean {
    return this.conflicts.size > 0;
  }

  /** The real services that it never runs beside, whichever of the two declares that. */
  conflictsOf(service: string): readonly string[] {
    return this.conflicts.get(service) ?? NONE;
  }

  /** The services that are stopped and restarted with it, and do not need it. */
  partsOf(service: string): readonly string[] {
    return this.parts.get(service) ?? NONE;
  }

  missingNeeds(service: string): readonly string[] {
    return this.missing.get(service) ?? NONE;
  }

  private targets({ name, declared, copyOf }: ServiceOutline, verb: keyof ServiceOutline['declared']) {
    const words =
      verb === 'provide' || this.copies.size === 0 ? declared[verb] : this.withCopies(declared[verb], copyOf);
    return resolveWords(words, name, () => this.included.keys());
  }

  /** The name of a service with copies means every one of them, except to those copies themselves. */
  private withCopies(words: string[] = [], own?: string): string[] {
    return words.flatMap((word) => {
      const [sign, name] = word.startsWith('!') ? ['!', word.slice(1)] : ['', word];
      return name === own ? [] : (this.copies.get(name)?.map((copy) => sign + copy) ?? [word]);
    });
  }

  private addProvided(service: ServiceOutline): void {
    for (const name of this.targets(service, 'provide').named) {
      if (this.has(name) || this.copies.has(name)) {
        this.clashes.push({ service: service.name, name });
      } else {
        append(this.providers, name, service.name);
        append(this.provided, service.name, name);
      }
    }
  }

  private addEdge(from: string, to: string, kind: EdgeKind): void {
    if (from === to || !(this.has(to) || this.providers.has(to))) return;
    const edge = { from, to, kind };
    append(this.outgoing, from, edge);
    append(this.incoming, to, edge);
  }

  private addDependencies(service: ServiceOutline): void {
    const { name, declared } = service;
    for (const verb of ['need', 'needIfPresent', 'want', 'use', 'after', 'stopBefore'] as const) {
      if (!declared[verb]) continue;
      const { named, matched } = this.targets(service, verb);
      const kind = verb === 'needIfPresent' ? 'need' : verb === 'stopBefore' ? 'stopOrder' : verb;
      for (const target of named) {
        // What a service provides, it has.
        if (kind === 'need' && this.providedBy(name).includes(target)) continue;
        this.addEdge(name, target, kind);
        const absent = this.providersOf(target).length === 0 && !this.excluded.has(target);
        if (verb === 'need' && absent) append(this.missing, name, target);
      }
      for (const target of matched)
        this.addEdge(name, target, kind === 'after' || kind === 'stopOrder' ? 'wildcard' : kind);
    }
  }

  private addConflicts(service: ServiceOutline): void {
    const { named, matched } = this.targets(service, 'conflict');
    for (const rival of [...named.flatMap((name) => this.providersOf(name)), ...matched]) {
      if (rival === service.name || this.conflictsOf(rival).includes(service.name)) continue;
      append(this.conflicts, service.name, rival);
      append(this.conflicts, rival, service.name);
    }
  }

  private addPart(service: ServiceOutline): void {
    const { named, matched } = this.targets(service, 'partOf');
    for (const whole of [...named.flatMap((name) => this.providersOf(name)), ...matched])
      append(this.parts, whole, service.name);
  }

  private addSuccessors(service: ServiceOutline): void {
    for (const verb of ['before', 'stopAfter'] as const) {
      if (!service.declared[verb]) continue;
      const kind = verb === 'before' ? verb : 'stopOrder';
      const { named, matched } = this.targets(service, verb);
      for (const target of named) for (const later of this.providersOf(target)) this.addEdge(later, service.name, kind);
      for (const later of matched) this.addEdge(later, service.name, 'wildcard');
    }
  }
}
