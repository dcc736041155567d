/** Which real services stand behind a name, here and now. */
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
    const chosen = providers.filter(isChosen);
    providers = providers.filter(
      (each) => chosen.includes(each) || !tree.conflictsOf(each).some((rival) => chosen.includes(rival)),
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
  const first = (isPlanned && providers.find(isPlanned)) ?? providers[0];
  return first === undefined ? [] : [[first]];
}

export function needsAreMet(tree: Deptree, input: PlannerInput, service: string): boolean {
  const isUp = (provider: string): boolean => input.stateOf(provider) === 'started';
  return tree
    .edgesFrom(service)
    .every(({ kind, to }) => kind !== 'need' || requirementsOf(tree, input, to).every((anyOf) => anyOf.some(isUp)));
}

/** The services, not stopped, that cannot do without `service` once those that are `leaving` have gone. */
export function dependentsOf(
  tree: Deptree,
  input: PlannerInput,
  service: string,
  isLeaving?: (service: string) => boolean,
): string[] {
  const hasStandIn = (name: string): boolean =>
    !(input.strict && input.isEnabled(service)) &&
    tree
      .providersOf(name)
      .some((other) => other !== service && input.stateOf(other) === 'started' && !isLeaving?.(other));
  const needs = tree
    .edgesTo(service)
    .filter(
      ({ kind, from, to }) =>
        kind === 'need' && input.stateOf(from) !== 'stopped' && (to === service || !hasStandIn(to)),
    );
  return [...new Set(needs.map(({ from }) => from))];
}
