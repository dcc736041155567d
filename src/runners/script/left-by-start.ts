/** The processes that a script's start has left running, for the settings that must hold for each of them. */
import { isPartOfAction, membersSince } from '../../process/membership';
import { markedSince } from '../../system/marks';
import { killTree } from '../../system/process-handle';
import type { ProcessStatus } from '../../system/processes';
import type { ActionRun } from '../action-run';

export function leftByStart({ context, service: { name }, runner }: ActionRun): ProcessStatus[] {
  if (!runner) return [];
  const { root } = context.workspace;
  // The cgroup also shows one that has lost its environment, as through `su -`.
  const members = membersSince(name, { launchedAt: runner.startTime, selector: root.selector });
  return [...markedSince(root, name, runner.startTime, runner), ...members].filter(({ pid }) => !isPartOfAction(pid));
}

/** `place` completes "it ran outside ...". */
export function killOutsiders({ context, service, killed }: ActionRun, outside: ProcessStatus[], place: string): void {
  killed.push(...outside.flatMap((id) => killTree(id)));
  context.records.daemons.killsOf(service.name, `as it ran outside ${place}`)(outside.map(({ pid }) => pid));
}
