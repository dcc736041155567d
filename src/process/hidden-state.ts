/**
 * Whoever can write to our state, or reach its sockets and pipes, can have a free process launched or the machine shut
 * down. A read-only mount closes neither a socket nor a pipe, so `protect system` hides them.
 */
import { INITCTL_PIPE } from '../formats/initctl';
import type { Launch } from '../model/launch';
import type { Sandbox } from '../model/sandbox';
import { systemRoot, type Root } from '../roots/root';
import { basesOf, isTrusted, writableBase } from '../roots/state-folders';
import { isCovered, withVisible } from '../sandbox/own-paths';
import { isWithin } from '../sandbox/paths';
import { bestEffort, ifPermitted, lstatOf, makeFolder } from '../system/files';
import { ownUid } from '../system/users';

/**
 * Covers the folders that hold the state of this user's projects, so those that come later are hidden too. Other users'
 * are left: their owners could swap them while we mount, and so fail the launch.
 */
function withProjectsCovered(sandbox: Sandbox, root: Root): Sandbox {
  const uid = ownUid();
  const listed = [...(sandbox.writablePaths ?? []), ...(sandbox.readOnlyPaths ?? [])].map(({ path }) => path);
  const isOpen = (base: string): boolean => !isCovered(sandbox, base) && !listed.includes(base);
  // Only a folder that is there can be covered.
  bestEffort(() => {
    const next = writableBase(uid);
    if (next !== undefined && isOpen(next)) makeFolder(next);
  });
  const covers = basesOf(uid)
    .filter((base) => isOpen(base) && ifPermitted(base, lstatOf)?.isDirectory() && isTrusted(base, uid))
    .map((path) => ({ path, options: 'ro' }));
  const covered = { ...sandbox, temporaryFileSystems: [...(sandbox.temporaryFileSystems ?? []), ...covers] };
  return covers.some(({ path }) => isWithin(root.run, path)) ? withVisible(covered, [root.run]) : covered;
}

export function withStateHidden(launch: Launch, root: Root): Launch {
  const { sandbox, chroot } = launch;
  if (!sandbox?.protectSystem) return launch;
  const isStrict = sandbox.protectSystem === 'strict';
  const hiddenState = [root.secret];
  if (ownUid() === 0) {
    const { secret, run } = systemRoot();
    hiddenState.push(secret);
    // The second is the pipe of OpenRC's own init, which is PID 1 until the first boot after an install.
    if (isStrict) hiddenState.push(INITCTL_PIPE, `${run}/init.ctl`);
  }
  const covered = isStrict && !chroot ? withProjectsCovered(sandbox, root) : sandbox;
  return { ...launch, sandbox: { ...covered, hiddenState } };
}
