/** Makes a project's state folder, records whose it is, and removes those of projects that are gone. */
import { chmodSync, cpSync, openSync, rmSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { UserError } from '../model/errors';
import { close } from '../system/descriptors';
import {
  bestEffort,
  exists,
  listFolder,
  makeFolder,
  realPathOf,
  removeFolder,
  replaceFile,
  statOf,
  withFile,
} from '../system/files';
import { native } from '../system/native';
import { isInUseElsewhere, isLive, renewedClaim, uidOf, whereIs } from '../roots/project-state';
import type { Root } from '../roots/root';
import {
  claimFile,
  isLocked,
  isTrusted,
  isWritable,
  readClaim,
  stateFoldersOf,
  usersLock,
  type StateFolder,
} from '../roots/state-folders';
import { holdsState, isInUseInPlace } from '../roots/state-in-folder';
import { ownUid } from '../system/users';
import { RUN_FOLDER_ENTRIES, isViewCurrent, updateView } from './project-view';

/** A folder that seems gone may have been moved, or be on a disk that is not mounted, so its state is kept a while. */
const KEEP_MS = 7 * 24 * 3600 * 1000;
const KEEP_COUNT = 20;
/** systemd-tmpfiles never removes a file with the sticky bit, nor anything in a folder that is locked. */
const STICKY = 0o1000;

/** Whether other users cannot reach the project's folder. If so, an ordinary user's mirror is closed to them too. */
function isHiddenFromOthers(folder: string): boolean {
  const isClosed = ((statOf(folder)?.mode ?? 0) & 0o011) === 0;
  return isClosed || (folder !== '/' && isHiddenFromOthers(dirname(folder)));
}

function removeState(path: string): void {
  bestEffort(() => rmSync(path, { recursive: true, force: true }));
}

function removeFinished(states: StateFolder[], now: number): void {
  const timeOf = ({ path }: StateFolder): number => statOf(path)?.mtimeMs ?? now;
  const newestFirst = states.map((state) => ({ state, time: timeOf(state) })).sort((a, b) => b.time - a.time);
  const named = new Set<string>();
  let kept = 0;
  for (const { state, time } of newestFirst) {
    const { path, claim } = state;
    const isCurrent = claim !== undefined && !named.has(claim.path) && whereIs(path, claim) !== undefined;
    if (claim) named.add(claim.path);
    if (isCurrent || isLive(state) || isInUseElsewhere(state) || isLocked(usersLock(path))) continue;
    if (++kept > KEEP_COUNT || now - time > KEEP_MS) removeState(path);
  }
}

export function makeStateFolder({ run, home, secret }: Root): void {
  const uid = ownUid();
  const base = dirname(run);
  makeFolder(base);
  if (!isTrusted(base, uid)) throw new UserError(`${base} belongs to another user, or others may write to it`);
  if (!exists(run)) {
    removeFinished(stateFoldersOf(uid), Date.now());
    // Root's services may run as other users, and need their pidfiles and sockets here.
    makeFolder(run, uid !== 0 && isHiddenFromOthers(realPathOf(home)) ? 0o700 : 0o755);
  }
  makeFolder(secret, 0o700);
}

/** Returns whether the claim is for this folder, and not for a later release of it. */
function claimState({ run, home, project }: Root): boolean {
  const state = { path: run, uid: ownUid(), claim: readClaim(run) };
  const claim = renewedClaim(state, home, project?.given ?? home);
  const text = JSON.stringify(claim);
  if (claim && text !== JSON.stringify(state.claim)) replaceFile(claimFile(run), text, STICKY | 0o644);
  return claim?.real === realPathOf(home) && exists(home);
}

function hasStateToMoveOut({ run, home }: Root): boolean {
  const view = `${home}/.rc`;
  return holdsState(home) && !readClaim(run) && uidOf(view) === ownUid() && isWritable(view) && !isInUseInPlace(home);
}

/** Brings the database and the logs from DIR/.rc. They are removed there last, so it can be begun again. */
function moveStateOut(root: Root): void {
  const view = `${root.home}/.rc`;
  withFile(`${view}/.`, 'r', (folder) => {
    native.lock(folder, 1);
    // Another command may have done it while this one waited.
    if (!hasStateToMoveOut(root)) return;
    for (const name of listFolder(`${view}/private`).filter((each) => /^(logs|state\.db(-wal)?)$/.test(each)))
      cpSync(`${view}/private/${name}`, `${root.secret}/${name}`, { recursive: true, preserveTimestamps: true });
    // As after a reboot, the store keeps the history and forgets the states.
    replaceFile(`${root.run}/boot`, 'moved 0');
    for (const name of [...RUN_FOLDER_ENTRIES.filter((each) => each !== 'private'), 'private'])
      rmSync(`${view}/${name}`, { recursive: true, force: true });
  });
}

/** Records where the project is now, and shows the state in its folder. */
export function attachState(root: Root): void {
  makeStateFolder(root);
  if (hasStateToMoveOut(root)) moveStateOut(root);
  if (claimState(root)) updateView(root);
}

/** The same for a query, which makes no state: the folder of a running project may have been moved, swapped or cleaned. */
export function catchUpWithFolder(root: Root): void {
  const claim = readClaim(root.run);
  if (!claim && hasStateToMoveOut(root)) return attachState(root);
  if (!claim || (isViewCurrent(root) && claim.path === root.project?.given)) return;
  if (
    uidOf(root.run) === ownUid() &&
    isLive({ path: root.run, uid: ownUid(), claim }) &&
    bestEffort(() => claimState(root))
  )
    updateView(root);
}

/** Marks the state as in use, for other namespaces and for cleaners of /var/tmp. Returns what ends that. */
export function holdState(root: Root): () => void {
  const { run, secret, home } = root;
  const users = bestEffort(() => openSync(usersLock(run), 'a', 0o600));
  if (users !== undefined) native.lockShared(users, 1);
  const folders = [run, ...(isViewCurrent(root) ? [`${home}/.rc`] : [])].flatMap(
    (path) => bestEffort(() => openSync(path, 'r')) ?? [],
  );
  // Any user can lock these, so they are not waited for.
  for (const folder of folders) native.lockShared(folder, 0);
  return () => {
    for (const path of ownUid() === 0 ? [] : [`${secret}/state.db`, `${run}/boot`])
      bestEffort(() => chmodSync(path, statSync(path).mode | STICKY));
    for (const fd of [users, ...folders]) if (fd !== undefined) close(fd);
  };
}

/** For a project that was only ever temporary. */
export function discardState({ run, project }: Root): void {
  if (!project?.isElsewhere) return;
  removeState(run);
  removeFolder(dirname(run));
}
