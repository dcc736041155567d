/** What must still hold when a job takes its service's lock, since another caller may have acted after the plan was made. */
import { shortestPath } from '../deptree/traverse';
import type { TransactionContext } from './context';
import { stopsForGood, type Intent } from './intent';
import type { Guard } from './lifecycle';
import type { LiveNeeds } from './live-needs';
import { awaitsOtherCopy } from './rolling';

/** What a guard asks of the transaction that its job belongs to. */
export interface Progress {
  needs: LiveNeeds;
  /** The request names it. */
  isAsked(service: string): boolean;
  /** It is spared, or its own stop is calling us, so no stop waits for it. */
  isPassedOver(service: string): boolean;
}

const ignoresNeeds = ({ withoutDependencies, regardless }: Intent): boolean =>
  Boolean(withoutDependencies || regardless);

export function stopGuard(context: TransactionContext, intent: Intent, progress: Progress, service: string): Guard {
  const { locks, records, pendingStarts } = context;
  const dependents = (name: string): string[] => progress.needs.dependentsOf(name);
  const holdsOn = (dependent: string): boolean =>
    !progress.isPassedOver(dependent) &&
    !locks.isAround(records.store.get(dependent).lock) &&
    // Of services that need one another, and were started with --nodeps, one has to go first.
    !shortestPath(dependent, service, dependents);
  return {
    isAllowed: () => ignoresNeeds(intent) || !dependents(service).some(holdsOn),
    stopping: stopsForGood(intent) ? () => pendingStarts.cancelRestarts(service) : undefined,
  };
}

export function startGuard(context: TransactionContext, intent: Intent, progress: Progress, service: string): Guard {
  const { tree, jobRunner, records, pendingStarts } = context;
  const isGone = (rival: string): boolean => records.store.stateOf(rival) === 'stopped';
  return {
    isAllowed: () =>
      tree.conflictsOf(service).every(isGone) &&
      (ignoresNeeds(intent) || progress.needs.areMet(service)) &&
      !(service === intent.rolled && awaitsOtherCopy(context, service)),
    isCancelled: () => pendingStarts.isCancelled(service),
    isUnneeded: () => progress.needs.dependentsOf(service).length === 0,
    // A `command` that does its work and exits also reads as crashed. So a dependency is revived only if its process
    // was once seen running.
    revives: (record) =>
      Boolean(intent.revive) &&
      (progress.isAsked(service) || record.daemons.some(({ process }) => process)) &&
      jobRunner.statusOf(record) === 'crashed',
  };
}
