/**
 * The folders that hold the state of a user's projects. Their places depend on the user alone, never on the
 * environment, so cron finds what a login started. A home will not do, as it may be on the network.
 */
import { constants, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { exists, ifPermitted, listFolder, lstatOf, mayAccess, readJson, readOptional, withFile } from '../system/files';
import { native } from '../system/native';
import { bootIdentity, hasShiftedClock, isInMachinesPids } from '../system/processes';
import { withFolderLock } from '../system/shared-locks';

/** Whose state a folder holds. It is written to the folder whenever a command changes the project. */
export interface Claim {
  /** The name by which the project is run, which may pass through a link. */
  path: string;
  /** What `path` led to, and that folder's identity. */
  real: string;
  folder: string;
  /** Other names, through links, by which it was reached while it ran. */
  links: string[];
  /** What `path` was before, which processes that still run may hold in RC_ROOT. */
  former: string[];
  /** Pids mean something only in one PID namespace of one boot. */
  boot: string;
  namespace: string;
}

export interface StateFolder {
  path: string;
  uid: number;
  claim?: Claim;
}

export const claimFile = (state: string): string => `${state}/project.json`;
/** Every process that has the store open holds a shared lock on it. */
export const usersLock = (state: string): string => `${state}/private/users.lock`;

/** The best first: those that last through a reboot, then what a read-only container may have. */
export function basesOf(uid: number): string[] {
  const shared = ['/var/tmp', '/tmp', '/run', '/dev/shm'].map((folder) => `${folder}/unitrc-projects-${uid}`);
  return uid === 0 ? ['/var/lib/unitrc-projects', ...shared] : shared;
}

/** In a folder that all may write to, another user could have made it first. */
export function isTrusted(folder: string, uid: number): boolean {
  const status = exists(folder) ? lstatOf(folder) : undefined;
  return status !== undefined && status.isDirectory() && status.uid === uid && (status.mode & 0o022) === 0;
}

export function isWritable(folder: string): boolean {
  return mayAccess(folder, constants.W_OK | constants.X_OK);
}

/** Where this user's next project goes. It may not exist yet. */
export function writableBase(uid: number): string | undefined {
  return basesOf(uid).find((base) =>
    lstatOf(base) ? isTrusted(base, uid) && isWritable(base) : isWritable(dirname(base)),
  );
}

export function readClaim(state: string): Claim | undefined {
  const claim = ifPermitted(claimFile(state), readJson) as Claim | undefined;
  const isWhole = typeof claim?.path === 'string' && [claim.links, claim.former].every((list) => Array.isArray(list));
  return isWhole ? claim : undefined;
}

export function stateFoldersOf(uid: number): StateFolder[] {
  return basesOf(uid)
    .filter((base) => isTrusted(base, uid))
    .flatMap((base) => (ifPermitted(base, listFolder) ?? []).map((name) => `${base}/${name}`))
    .map((path) => ({ path, uid, claim: readClaim(path) }));
}

/** Follows a folder through a rename. The time of birth tells it from a later one that got the same inode. */
export function folderIdentity(path: string): string | undefined {
  const status = ifPermitted(path, () => statSync(path, { bigint: true, throwIfNoEntry: false }));
  return status?.isDirectory() ? `${status.dev}:${status.ino}:${status.birthtimeNs}` : undefined;
}

/** The folders of OpenRC's layout that hold a link for each service that is not stopped. */
const ACTIVE = ['started', 'starting', 'stopping', 'inactive'];

export function hasActiveServices(run: string): boolean {
  return ACTIVE.some((state) => listFolder(`${run}/${state}`).length > 0);
}

export const kernelBoot = (): string => bootIdentity().split(' ')[0] ?? '';

/**
 * The text of a run folder's file `boot`. The machine's own PID 1 lasts as long as the kernel, so under it the text also
 * names the folder: that very one is live for the whole boot, unlike a copy of it in an image.
 */
export function bootMarkOf(run: string): string {
  return isInMachinesPids() ? `${bootIdentity()} ${folderIdentity(run) ?? ''}` : bootIdentity();
}

/** A caller in a PID or time namespace of its own sees another PID 1, just as a restarted container does. */
function originOf(run: string): 'here' | 'earlier boot' | 'elsewhere' {
  const [boot, init, folder] = readOptional(`${run}/boot`)?.split(' ') ?? [];
  if (!boot) return 'here';
  const [bootNow, initNow] = bootIdentity().split(' ');
  if (bootNow && boot !== bootNow) return 'earlier boot';
  if (!init || !initNow || init === initNow) return 'here';
  const isMachines = folder !== undefined && folder === folderIdentity(run) && !isInMachinesPids();
  return isMachines || hasShiftedClock() || seemsLocked(`${run}/private/supervisor.lock`)
    ? 'elsewhere'
    : 'earlier boot';
}

/** True for a run folder that an earlier boot left: one baked into an image, or that of a restarted container. */
export const isFromEarlierBoot = ({ run }: { run: string }): boolean => originOf(run) === 'earlier boot';

/** Its services run, but the pids and start times on record mean nothing to this process. */
export const isOfOtherNamespace = ({ run }: { run: string }): boolean => originOf(run) === 'elsewhere';

/** Whether some process holds a lock on the file. Unlike a pid, that can be told from another namespace. */
export function seemsLocked(path: string): boolean {
  return ifPermitted(path, () => withFile(path, 'r', (fd) => native.lock(fd, 0) === -native.EAGAIN)) ?? false;
}

/** The same for a file in a private folder, whose lock keeps two probes from taking each other for a holder. */
export function isLocked(path: string): boolean {
  return ifPermitted(path, () => withFolderLock(dirname(path), () => seemsLocked(path))) ?? false;
}
