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

/** The services that have no place in the new runlevel. The planner's input describes the new runlevel. */
export function servicesToLeave(
  tree: Deptree,
  input: PlannerInput,
  { runlevel, active, enabled, neverStopped }: RunlevelChange,
): string[] {
  const goingDown = isGoingDown(runlevel);
  const members = new Set(enabled);
  // Debian's `off` starts sendsigs and umountnfs for the shutdown to stop, and rsyslog or the network must outlast them.
  const outlastsShutdownStep = (service: string): boolean =>
    tree
      .edgesTo(service)
      .some(({ from, kind }) => kind === 'stopOrder' && members.has(from) && tree.hasKeyword(from, 'switch'));
  const isProtected = (service: string): boolean =>
    neverStopped.includes(service) ||
    tree.hasKeyword(service, 'stop') ||
    (runlevel !== 'shutdown' && (tree.hasKeyword(service, 'switch') || outlastsShutdownStep(service))) ||
    (goingDown && tree.hasKeyword(service, 'shutdown'));
  // Going down, file systems must be unmounted whoever needs them. Otherwise what stays keeps what it needs.
  if (runlevel === 'shutdown') return active.filter((service) => !isProtected(service));
  const kept = gatherStart(tree, input, [...members, ...(goingDown ? [] : active.filter(isProtected))]);
  return active.filter((service) => !kept.has(service) && !isProtected(service));
}
