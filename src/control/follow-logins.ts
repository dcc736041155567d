import type { Workspace } from '../catalog/workspace';
import { NO_CHANNELS } from '../model/launch';
import { cgroupsOf } from '../process/service-cgroups';
import { Placement } from '../system/placement';
import { runInBackground } from './follow-up';
import { SUPERVISORS_GROUP } from './keeper-launch';

/**
 * Has a command start or stop `user.NAME` (app/follow-logins.ts), and resolves when that has ended. The command leaves the
 * caller's cgroup, which may be emptied along with the login, or by the very stop that it makes.
 */
export function reportLogin(workspace: Workspace, user: string, event: 'login' | 'logout'): Promise<void> {
  const placement = new Placement(cgroupsOf(workspace).named(SUPERVISORS_GROUP));
  return runInBackground(workspace.root, ['follow-logins', user, event], {}, NO_CHANNELS, async (launch) =>
    (await placement.spawn(launch)).exited(),
  );
}
