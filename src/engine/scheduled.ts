/** Starts that wait for an inactive service. */
import { needsAreMet } from '../deptree/providers';
import { postorder } from '../deptree/traverse';
import type { ServiceRecord } from '../model/state';
import type { TransactionContext } from './context';

/**
 * The scheduled starts that can go ahead. One need not wait for a trigger that it needs, however indirectly, once
 * another provider has taken that trigger's place.
 */
export function dueStarts({ records: { store }, tree, serviceOf, plannerInput }: TransactionContext): string[] {
  const input = plannerInput((service) => store.stateOf(service));
  const mayNeed = (name: string): readonly string[] =>
    tree.has(name)
      ? tree.edgesFrom(name).flatMap(({ kind, to }) => (kind === 'need' ? [to] : []))
      : tree.providersOf(name);
  const met = new Set<string>();
  const isDue = ({ name, waitingFor, state }: ServiceRecord): boolean => {
    if (state !== 'stopped' || waitingFor.length === 0 || !serviceOf(name)) return false;
    const awaited = waitingFor.filter((trigger) => store.stateOf(trigger) !== 'started');
    if (awaited.length === 0) return true;
    if (!needsAreMet(tree, input, name, met)) return false;
    const needs = new Set(postorder([name], mayNeed));
    return awaited.every((trigger) => needs.has(trigger));
  };
  return store.all().flatMap((record) => (isDue(record) ? [record.name] : []));
}
