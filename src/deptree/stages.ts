/** Stacked runlevels are entered one after the other, the deepest first. */
import { memoize } from '../model/maps';
import type { Group, Plan, PlanStep, Requirement } from '../model/plan';
import type { Deptree } from './deptree';

/**
 * The stage of each start: the first that lists it, or that has a service which needs or wants it. Any other start that
 * no stage lists comes with the first service that waits for it.
 */
function assignStages(tree: Deptree, starts: Map<string, PlanStep>, stages: string[][]): Map<string, number> {
  const listed = new Set(stages.flat());
  const isOnlyAwaited = (service: string): boolean =>
    !listed.has(service) && !['need', 'want'].includes(starts.get(service)?.pulledBy?.verb ?? '');
  const required = memoize(({ lists }: Requirement): Group => lists.flat());
  const awaited = memoize((group: Group): Group => group.filter(isOnlyAwaited));
  const broughtBy = ({ service, requires, after, afterGroups }: PlanStep): Group[] => [
    ...requires.map(required),
    ...tree.edgesFrom(service).flatMap(({ kind, to }) => (kind === 'want' ? [tree.providersOf(to)] : [])),
    ...[after, ...afterGroups].map(awaited),
  ];
  const stageOf = new Map<string, number>();
  for (const [stage, members] of stages.entries()) {
    const groups = new Set<Group>([members]);
    for (const group of groups)
      for (const service of group) {
        const step = starts.get(service);
        if (!step || stageOf.has(service)) continue;
        stageOf.set(service, stage);
        for (const brought of broughtBy(step)) groups.add(brought);
      }
  }
  return stageOf;
}

/** The same plan with its starts sorted by stage, and none of them waiting for one of a later stage. */
export function inStages(tree: Deptree, { steps, warnings }: Plan, stages: string[][]): Plan {
  const starts = new Map(steps.flatMap((step) => (step.action === 'start' ? [[step.service, step] as const] : [])));
  const assigned = assignStages(tree, starts, stages);
  const stageOf = (service: string): number => assigned.get(service) ?? stages.length;
  const cutAt = memoize((stage: number) => memoize((group: Group) => group.filter((other) => stageOf(other) <= stage)));
  const staged = [...starts.values()].map((step) => {
    const stage = stageOf(step.service);
    const cut = cutAt(stage);
    return { ...step, stage, after: cut(step.after), afterGroups: step.afterGroups.map(cut) };
  });
  const stops = steps.filter(({ action }) => action === 'stop');
  return { steps: [...stops, ...staged.sort((a, b) => a.stage - b.stage)], warnings };
}
