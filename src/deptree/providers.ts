/** Which real services stand behind a name, here and now. */
import { memoize } from '../model/maps';
import type { PlannerInput } from '../model/plan';
import type { Deptree } from './deptree';

/** The providers of `name`, less those that conflict with one that is planned, or else with one that runs. */
function eligibleProviders(
  tree: Deptree,
  input: PlannerInput,
  name: string,
  isPlanned: (service: string) => boolean = () => false,
): readonly string[] {
  let providers = tree.providersOf(name);
  if (!tree.hasConflicts) return providers;
  for (const isChosen of [isPlanned, (service: string) => input.stateOf(service) !== 'stopped']) {
    const chosen = new Set(providers.filter(isChosen));
    providers = providers.filter(
      (each) => chosen.has(each) || !tree.conflictsOf(each).some((rival) => chosen.has(rival)),
    );
  }
  return providers;
}

/**
 * What meets a need of `name`: one of each list. With rc_depend_strict that is every provider in the runlevel.
 * Otherwise a running provider wins, then any in the runlevel, then the first by name.
 */
export function requirementsOf(
  tree: Deptree,
  input: PlannerInput,
  name: string,
  isPlanned?: (service: string) => boolean,
): string[][] {
  if (tree.has(name)) return [[name]];
  const providers = eligibleProviders(tree, input, name, isPlanned);
  const enabled = providers.filter((provider) => input.isEnabled(provider));
  if (input.strict && enabled.length > 0) return enabled.map((provider) => [provider]);
  for (const state of ['started', 'starting', 'inactive']) {
    const running = [...enabled, ...providers].find((provider) => input.stateOf(provider) === state);
    if (running !== undefined && (state === 'started' || enabled.length === 0)) return [[running]];
  }
  if (enabled.length > 0) return [enabled];
  const first =
    (isPlanned && providers.find(isPlanned)) ?? providers.find((each) => input.isHotplugged?.(each)) ?? providers[0];
  return first === undefined ? [] : [[first]];
}

/** `met` holds the names that are known to be met, and gains those that are found to be. */
export function needsAreMet(tree: Deptree, input: PlannerInput, service: string, met = new Set<string>()): boolean {
  const isUp = (provider: string): boolean => input.stateOf(provider) === 'started';
  for (const { kind, to } of tree.edgesFrom(service)) {
    if (kind !== 'need' || met.has(to)) continue;
    if (!requirementsOf(tree, input, to).every((anyOf) => anyOf.some(isUp))) return false;
    met.add(to);
  }
  return true;
}

/**
 * Finds the services, not stopped, that cannot do without another once those that are leaving have gone. It looks at
 * the dependents and the providers of a name once, so it must be told of each service that changes afterwards.
 */
export class Dependents {
  private readonly needing = new Map<string, Set<string>>();
  private readonly staying = new Map<string, Set<string>>();

  constructor(
    readonly tree: Deptree,
    private readonly input: PlannerInput,
    private readonly isLeaving: (service: string) => boolean = () => false,
  ) {}

  /** The services, not stopped, that need this very name. */
  readonly ofName = memoize((name: string) => {
    const needs = this.tree.edgesToName(name).filter(({ kind, from }) => kind === 'need' && this.isActive(from));
    return new Set(needs.map(({ from }) => from));
  }, this.needing);

  private readonly standIns = memoize(
    (name: string) => new Set(this.tree.providersOf(name).filter((provider) => this.stays(provider))),
    this.staying,
  );

  of(service: string): string[] {
    return [...new Set(this.namesLostWith(service).flatMap((name) => [...this.ofName(name)]))];
  }

  /** The names of the service that are needed, and for which no other provider stands in. */
  namesLostWith(service: string): string[] {
    const isIrreplaceable = this.input.strict && this.input.isEnabled(service);
    const hasStandIn = (name: string): boolean => {
      if (name === service || isIrreplaceable) return false;
      const standIns = this.standIns(name);
      return standIns.size > (standIns.has(service) ? 1 : 0);
    };
    return this.tree.namesOf(service).filter((name) => this.ofName(name).size > 0 && !hasStandIn(name));
  }

  /** The service may have another state now, or be leaving. */
  update(service: string): void {
    const place = (set: Set<string> | undefined, belongs: () => boolean): void => {
      if (set && belongs()) set.add(service);
      else set?.delete(service);
    };
    for (const name of this.tree.providedBy(service)) place(this.staying.get(name), () => this.stays(service));
    for (const { kind, to } of this.tree.edgesFrom(service))
      if (kind === 'need') place(this.needing.get(to), () => this.isActive(service));
  }

  private isActive(service: string): boolean {
    return this.input.stateOf(service) !== 'stopped';
  }

  private stays(service: string): boolean {
    return this.input.stateOf(service) === 'started' && !this.isLeaving(service);
  }
}
