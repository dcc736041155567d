/** The sandbox of a unitscript's launches: its `sandbox` key, and the places that are the service's own. */
import { dirname } from 'node:path';
import type { Sandbox } from '../../model/sandbox';
import { isProtected, withBound, withVisible, withWritable } from '../../sandbox/own-paths';
import type { User } from '../../system/users';
import type { UnitContext } from './context';
import { pathOfDirectory, type Owner } from './directories';

/** A dynamic user leaves no file outside its own folders, and none that gives its id to others. */
function withImplied(sandbox: Sandbox): Sandbox {
  if (!sandbox.dynamicUser) return sandbox;
  const { protectHome = 'read-only' } = sandbox;
  return {
    ...sandbox,
    protectHome,
    protectSystem: 'strict',
    privateTmp: true, removeIpc: true,
    noNewPrivs: true,
    restrictSuidSgid: true,
  };
}

export function unitSandbox(
  { unit, workspace: { root } }: UnitContext,
  user: User,
  { chroot, directory, gid }: { chroot?: string; directory: string; gid: number },
): Sandbox | undefined {
  if (!unit.sandbox) return undefined;
  const account = user.isDynamic && { account: { name: user.name, uid: user.uid, gid } };
  const sandbox = { ...withImplied(unit.sandbox), ...account };
  const folders = (unit.directories ?? []).map((each) => pathOfDirectory(root, each));
  if (chroot) return withBound(sandbox, folders);
  // A project is mostly in a home. The home itself stays hidden.
  const places = [...(root.kind === 'project' ? [root.home] : []), directory].filter((path) => path !== user.home);
  return withVisible(withWritable(sandbox, folders), places);
}

/** For a program that writes its own pidfile. It gets the folder too, unless other programs keep their files there. */
export function withOwnPidfile(sandbox: Sandbox, given: string, isDefault: boolean, owner: Owner): Sandbox {
  const path = given.replace(/^\/var\/run\//, '/run/');
  if (!isProtected(sandbox, path)) return sandbox;
  const hasOwnFolder = isDefault || /^\/run\/(?!lock\/|user\/)[^/]+\//.test(path);
  if (hasOwnFolder) return withWritable(sandbox, [dirname(path)]);
  return { ...withWritable(sandbox, [path]), ownPidfile: { path, ...owner } };
}
