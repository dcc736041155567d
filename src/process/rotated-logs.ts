/**
 * Lets a confined daemon open its log again after a rotation by renaming.
 *
 * A mount opens up one file, and moves with that file when it is renamed. Only a writable folder lets the daemon write
 * the next file of that name. So the log's folder is opened up where its mode alone keeps the daemon from making or
 * removing anything there, and whatever else it holds is made read-only.
 */
import { dirname } from 'node:path';
import type { Launch } from '../model/launch';
import type { Sandbox } from '../model/sandbox';
import { isCovered, isProtected } from '../sandbox/own-paths';
import { isWithin } from '../sandbox/paths';
import { ifPermitted, listFolder, lstatOf, realPathOf } from '../system/files';
import { ownUid } from '../system/users';

/** CAP_CHOWN, CAP_DAC_OVERRIDE, CAP_FOWNER and CAP_SETUID. */
const OVER_MODES = [0, 1, 3, 7];

const statusOf = (path: string) => ifPermitted(path, lstatOf);

function isRootsAlone(path: string): boolean {
  const status = statusOf(path);
  return status?.uid === 0 && (status.mode & 0o022) === 0;
}

/** The writable files of /var/log that are in a folder which is not writable. */
export function singleLogsOf(sandbox: Sandbox): string[] {
  if (!sandbox.writablePaths) return [];
  const folders = ['/var/log', realPathOf('/var/log')];
  return sandbox.writablePaths
    .map(({ path }) => path)
    .filter((path) => folders.some((folder) => isWithin(path, folder)) && statusOf(path)?.isFile())
    .filter((path) => isProtected(sandbox, dirname(path)));
}

export function mayFollowRotation(
  { credentials, capabilities, chroot }: Launch,
  sandbox: Sandbox,
  log: string,
): boolean {
  const obeysModes =
    (credentials?.uid ?? ownUid()) !== 0 && !capabilities?.ambient.some((number) => OVER_MODES.includes(number));
  const mayOpen =
    !chroot && !isCovered(sandbox, log) && !sandbox.readOnlyPaths?.some(({ path }) => path === dirname(log));
  return obeysModes && Boolean(sandbox.noNewPrivs) && mayOpen && isRootsAlone(realPathOf(dirname(log)));
}

export function withRotatedLogs(launch: Launch, sandbox: Sandbox): Sandbox {
  const logs = singleLogsOf(sandbox).filter((log) => mayFollowRotation(launch, sandbox, log));
  if (logs.length === 0) return sandbox;
  const { writablePaths = [], readOnlyPaths = [] } = sandbox;
  const own = writablePaths.map(({ path }) => realPathOf(path));
  const folders = [...new Set(logs.map((log) => realPathOf(dirname(log))))];
  const needsMount = (path: string): boolean => {
    const status = statusOf(path);
    return status !== undefined && (status.isDirectory() || (status.isFile() && !isRootsAlone(path)));
  };
  const others = folders
    .flatMap((folder) => listFolder(folder).map((name) => `${folder}/${name}`))
    .filter((path) => !own.includes(path) && !folders.includes(path) && needsMount(path));
  return {
    ...sandbox,
    writablePaths: [...writablePaths, ...folders.map((path) => ({ path }))],
    readOnlyPaths: [...readOnlyPaths, ...others.map((path) => ({ path, optional: true }))],
  };
}
