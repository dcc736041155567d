import type { Workspace } from '../catalog/workspace';
import { NO_CHANNELS, amended, type Launch } from '../model/launch';
import { amountOf } from '../process/attributes';
import { cgroupsOf } from '../process/service-cgroups';
import { limitOf, limitsOf } from '../system/limits';
import { Placement } from '../system/placement';
import { inspect } from '../system/processes';
import { runInBackground } from './follow-up';
import { SUPERVISORS_GROUP } from './keeper-launch';

/**
 * Gives a launch the limits and priorities that a service has at boot, in place of one login's. The launches after the
 * first ask for less, since the root of a container may not raise a hard limit or a priority.
 */
function asAtBoot(launch: Launch): [Launch, ...Launch[]] {
  const limits = limitsOf(1);
  const reachable = limits.map(({ name, soft, hard }) => {
    const most = limitOf(0, name)?.hard ?? hard;
    const atMost = (amount: string): string => (amountOf(amount) > amountOf(most) ? most : amount);
    return { name, soft: atMost(soft), hard: atMost(hard) };
  });
  const ordinary = amended(launch, {
    nice: inspect(1)?.nice,
    oomScoreAdjust: 0,
    ioPriority: { class: 0, level: 0 },
    scheduler: { policy: 0, priority: 0 },
  });
  return [
    { ...ordinary, limits },
    { ...ordinary, limits: reachable },
    { ...launch, limits: reachable },
  ];
}

/**
 * Has a command start or stop `user.NAME` (app/follow-logins.ts), and resolves when that has ended. The command leaves the
 * caller's cgroup, which may be emptied along with the login, or by the very stop that it makes.
 */
export function reportLogin(workspace: Workspace, user: string, event: 'login' | 'logout'): Promise<void> {
  const placement = new Placement(cgroupsOf(workspace).named(SUPERVISORS_GROUP));
  return runInBackground(workspace.root, ['follow-logins', user, event], {}, NO_CHANNELS, async (launch) => {
    const [best, ...lesser] = asAtBoot(launch);
    let spawning = placement.spawn(best);
    for (const next of lesser) spawning = spawning.catch(() => placement.spawn(next));
    return (await spawning).exited();
  });
}
