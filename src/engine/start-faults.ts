/** Why services that are about to be taken down could not come back. A bad edit must not become an outage. */
import { memoize } from '../model/maps';
import type { Requirement } from '../model/plan';
import { describeProblems, mayRunAsItIs } from '../model/service';
import type { TransactionContext } from './context';
import { planFor } from './intent';

/** By name, for `going` and for the stopped services that they need. One fault is passed on to all that need it. */
export async function startFaults(
  context: TransactionContext,
  going: string[],
  { withoutDependencies = false, stoppingForGood = [] as string[] } = {},
): Promise<Map<string, string>> {
  const { records, masked, serviceOf, jobRunner } = context;
  const planned = withoutDependencies
    ? going.map((service) => ({ service, refusal: undefined, requires: [] }))
    : planFor(context, { start: going }).steps.filter(({ action }) => action === 'start');
  const isGoing = new Set(going);
  const steps = planned.filter(({ service }) => isGoing.has(service) || records.store.stateOf(service) === 'stopped');
  const starting = steps.flatMap(({ service }) => serviceOf(service) ?? []);
  const obstacles = await jobRunner.obstaclesTo(starting, [...going, ...stoppingForGood]);
  const faults = new Map<string, string>();
  // The steps are in order, so the faults of all that a requirement names are known when it is first asked about.
  const faultOf = memoize(({ lists }: Requirement) => {
    const [lacking = ''] = lists.find((anyOf) => anyOf.every((need) => faults.has(need))) ?? [];
    return faults.get(lacking);
  });
  for (const { service: name, refusal, requires } of steps) {
    const service = serviceOf(name);
    const fault =
      (masked.has(name) && `${name} is masked`) ||
      (service && !mayRunAsItIs(service) && service.problem) ||
      refusal ||
      describeProblems(obstacles.get(name) ?? []) ||
      requires.map(faultOf).find(Boolean);
    if (fault) faults.set(name, fault);
  }
  return faults;
}
