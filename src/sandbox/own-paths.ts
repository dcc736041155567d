/** Keeps a service's own folders and files within its reach, whatever its sandbox hides or protects around them. */
import type { Sandbox, SandboxPath } from '../model/sandbox';
import { isWithin } from './paths';

export const HOMES = ['/home', '/root', '/run/user'];
const SYSTEM = ['/usr', '/boot', '/efi', '/bin', '/sbin', '/lib', '/lib64'];
/** What each level of `protect system` makes read-only. */
export const PROTECTED = { yes: SYSTEM, full: [...SYSTEM, '/etc'], strict: ['/'] };

const isBelow = (path: string, folder: string): boolean => path.startsWith(folder === '/' ? folder : `${folder}/`);
const isListed = (path: string, list: { path: string }[] = []): boolean =>
  list.some((each) => isWithin(path, each.path));

const hidesHomes = ({ protectHome }: Sandbox): boolean => protectHome === 'yes' || protectHome === 'tmpfs';

/** Whether the path is a home, or in one, that the sandbox hides. */
export function isInHiddenHome(sandbox: Sandbox, path: string): boolean {
  return hidesHomes(sandbox) && HOMES.some((home) => isWithin(path, home));
}

/** Whether an empty folder takes the place of one above the path. */
export function isCovered(sandbox: Sandbox, path: string): boolean {
  const covers = [
    ...(hidesHomes(sandbox) ? HOMES : []),
    ...(sandbox.privateTmp ? ['/tmp', '/var/tmp'] : []),
    ...(sandbox.temporaryFileSystems ?? []).map((each) => each.path),
  ];
  return covers.some((folder) => isBelow(path, folder));
}

/** Whether the sandbox keeps the service from changing the machine's file at this path. */
export function isProtected(sandbox: Sandbox, path: string): boolean {
  if (isListed(path, sandbox.readOnlyPaths)) return true;
  if (isListed(path, sandbox.writablePaths)) return false;
  const { protectSystem, protectHome } = sandbox;
  const folders = [...(protectSystem ? PROTECTED[protectSystem] : []), ...(protectHome ? HOMES : [])];
  return isCovered(sandbox, path) || folders.some((folder) => isWithin(path, folder));
}

function adding(sandbox: Sandbox, list: 'writablePaths' | 'readOnlyPaths', paths: string[]): Sandbox {
  if (paths.length === 0) return sandbox;
  // They may be made later, and a hook may run after they have gone.
  const added = paths.map((path): SandboxPath => ({ path, optional: true }));
  // Nothing shows through an inaccessible folder, and an empty one hides as much.
  const protectHome = paths.some((path) => isInHiddenHome(sandbox, path)) ? 'tmpfs' : sandbox.protectHome;
  return { ...sandbox, protectHome, [list]: [...(sandbox[list] ?? []), ...added] };
}

/** A path that the user has listed as read-only stays so. */
export function withWritable(sandbox: Sandbox, paths: string[]): Sandbox {
  const isMeant = (path: string): boolean => Boolean(sandbox.readOnlyPaths?.some((each) => each.path === path));
  const needed = paths.filter((path) => isProtected(sandbox, path) && !isMeant(path));
  return adding(sandbox, 'writablePaths', needed);
}

/** Those of the paths that would be covered show through, read-only. */
export function withVisible(sandbox: Sandbox, paths: string[]): Sandbox {
  const listed = [...(sandbox.writablePaths ?? []), ...(sandbox.readOnlyPaths ?? [])];
  const shown = listed.filter(({ path }) => isCovered(sandbox, path));
  const needed = paths.filter((path) => isCovered(sandbox, path) && !isListed(path, shown));
  return adding(sandbox, 'readOnlyPaths', [...new Set(needed)]);
}

/** The machine's folders appear at the same paths inside a chroot. */
export function withBound(sandbox: Sandbox, paths: string[]): Sandbox {
  if (paths.length === 0) return sandbox;
  const added = paths.map((path) => ({ source: path, target: path, optional: true }));
  return { ...sandbox, bindPaths: [...(sandbox.bindPaths ?? []), ...added] };
}

export function isInaccessible(sandbox: Sandbox, path: string): boolean {
  return isListed(path, sandbox.inaccessiblePaths);
}
