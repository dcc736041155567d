import type { PlannerInput } from '../model/plan';
import type { Deptree } from './deptree';
import { gatherStart } from './plan-start';

export interface RunlevelChange {
  runlevel: string;
  /** Every service that is not stopped. */
  active: string[];
  /** What the new runlevel holds or includes. */
  enabled: Iterable<string>;
  /** rc_nostop */
  neverStopped: string[];
}

export function isGoingDown(runlevel: string): boolean {
  return runlevel === 'shutdown' || runlevel === 'single';
}

/** The runlevels whose services stay up in this one, though entering it does not start them. */
export function includedRunlevels(runlevel: string): string[] {
  if (runlevel === 'shutdown' || runlevel === 'sysinit') return [];
  return runlevel === 'single' || runlevel === 'boot' ? ['sysinit'] : ['sysinit', 'boot'];
}

/** The active services that this change never stops, not even when it stops what they need. */
export function servicesToSpare(tree: Deptree, { runlevel, active, enabled, neverStopped }: RunlevelChange): string[] {
  const members = new Set(enabled);
  // Debian's `off` starts sendsigs and umountnfs for the shutdown to stop, and rsyslog or the network must outlast them.
  const outlasting = new Set(
    [...members]
      .filter((member) => tree.hasKeyword(member, 'switch'))
      .flatMap((step) => tree.edgesFrom(step).filter(({ kind }) => kind === 'stopOrder'))
      .flatMap(({ from, to }) => tree.providersOf(to).filter((service) => service !== from)),
  );
  return active.filter(
    (service) =>
      neverStopped.includes(service) ||
      tree.hasKeyword(service, 'stop') ||
      (runlevel !== 'shutdown' && (tree.hasKeyword(service, 'switch') || outlasting.has(service))) ||
      (isGoingDown(runlevel) && tree.hasKeyword(service, 'shutdown')),
  );
}

/** The services that have no place in the new runlevel. The planner's input describes the new runlevel. */
export function servicesToLeave(tree: Deptree, input: PlannerInput, change: RunlevelChange): string[] {
  const { runlevel, active, enabled } = change;
  const spared = new Set(servicesToSpare(tree, change));
  const unspared = active.filter((service) => !spared.has(service));
  // Going down, file systems must be unmounted whoever needs them. Otherwise what stays keeps what it needs.
  if (runlevel === 'shutdown') return unspared;
  const kept = gatherStart(tree, input, [...enabled, ...(isGoingDown(runlevel) ? [] : spared)]);
  return unspared.filter((service) => !kept.has(service));
}
