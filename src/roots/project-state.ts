/**
 * Finds the state of a project's folder. The state is kept elsewhere, so cleaning the folder loses nothing and a copy
 * of it shares nothing. A state belongs to a folder by name, which survives a swap of the folder or of a link to it,
 * or else by inode, which survives a move.
 */
import { basename, dirname, join } from 'node:path';
import {
  bestEffort,
  exists,
  ifPermitted,
  listFolder,
  lstatOf,
  readLink,
  readOptional,
  realPathOf,
  statOf,
} from '../system/files';
import { isPlanted, projectOwners } from './project-trust';
import {
  claimFile,
  folderIdentity,
  hasActiveServices,
  isFromEarlierBoot,
  isLocked,
  isWritable,
  kernelBoot,
  readClaim,
  stateFoldersOf,
  usersLock,
  writableBase,
  type Claim,
  type StateFolder,
} from './state-folders';
import { MACHINES_PIDS, uidsOf } from '../system/processes';
import { ownUid } from '../system/users';

const MOST_NAMES = 16;
/** The most entries to look at in a search among a folder's siblings. */
const MOST_NEIGHBOURS = 2000;

/** The link in a project's folder that leads to its state. */
export const stateLink = (home: string): string => `${home}/.rc/state`;

/** It says when a state folder was made, until a command has looked for daemons that an earlier one has left. */
export const newStateMark = (state: string): string => `${state}/private/new`;

/** The state that the project's folder shows has gone or been emptied, or has been made anew and not been looked into. */
export function mayHaveLostState(home: string, state: string): boolean {
  return readLink(stateLink(home)) !== undefined && (!exists(`${state}/boot`) || exists(newStateMark(state)));
}

const ownNamespace = (): string => readLink('/proc/self/ns/pid') ?? '';
export const uidOf = (path: string): number | undefined => statOf(path)?.uid;

function neighboursOf(folder: string): string[] {
  const parent = dirname(folder);
  return (ifPermitted(parent, listFolder) ?? []).slice(0, MOST_NEIGHBOURS).map((name) => `${parent}/${name}`);
}

/** Some of its services run, here and now. */
export function isLive({ path, claim }: StateFolder): boolean {
  return claim?.namespace === ownNamespace() && hasActiveServices(path) && !isFromEarlierBoot({ run: path });
}

/** A container that shares the state's file system, or its host, may still need it. */
export function isInUseElsewhere({ path, claim }: StateFolder): boolean {
  if (!claim || claim.namespace === ownNamespace() || claim.boot !== kernelBoot()) return false;
  // A supervisor or an init would hold the lock if its container still ran.
  const wouldBeLocked = exists(`${path}/supervisor`) || exists(`${path}/private/init.sock`);
  return claim.namespace === MACHINES_PIDS || isLocked(usersLock(path)) || (hasActiveServices(path) && !wouldBeLocked);
}

/** Where the claimed folder is now. The supervisor's working directory goes along with it. */
export function whereIs(state: string, claim: Claim): string | undefined {
  if (folderIdentity(claim.path) !== undefined) return claim.path;
  const [supervisor] = /^\d+/.exec(readOptional(`${state}/supervisor`) ?? '') ?? [];
  const candidates = [claim.real, readLink(`/proc/${supervisor}/cwd`) ?? [], neighboursOf(claim.real)].flat();
  return candidates.find((path) => bestEffort(() => folderIdentity(path)) === claim.folder);
}

interface Folder {
  path: string;
  real: string;
  /** Undefined when it is gone. */
  identity?: string;
}

/** How surely a state is this folder's: 0 if it is not. */
function likeness(state: StateFolder, claim: Claim, { path, real, identity }: Folder): number {
  const leadsHere = (link: string): boolean => identity !== undefined && folderIdentity(link) === identity;
  const isSameFolder = claim.folder === identity;
  // Only a running project's links are followed: another's may lead to a server that does not answer.
  if (
    claim.path === path ||
    claim.path === real ||
    (claim.path !== claim.real && isLive(state) && leadsHere(claim.path))
  )
    return isSameFolder ? 5 : 4;
  if (isSameFolder) return 3;
  if (claim.links.length > 0 && isLive(state) && claim.links.some(leadsHere)) return 2;
  // A move to another file system is a copy, with the original removed.
  const isShown = readLink(stateLink(path)) === state.path && !isPlanted(`${path}/.rc`, path);
  return Number(isShown && whereIs(state.path, claim) === undefined);
}

function isEligible(state: StateFolder, folder: Folder): boolean {
  if (isLive(state)) return true;
  if (state.uid === ownUid()) return isWritable(state.path) && !isInUseElsewhere(state);
  return readLink(stateLink(folder.path)) === state.path && state.claim?.namespace === ownNamespace();
}

/**
 * Another user's state counts too: to start what they already run would double it. Anyone can write a claim, so only
 * the project's owners are believed, and the user of PID 1, whom a container was started as.
 */
function findState(folder: Folder): StateFolder | undefined {
  const view = `${folder.path}/.rc`;
  const viewer = isPlanted(view, folder.path) ? undefined : uidOf(view);
  const users = new Set([...projectOwners(folder.path), viewer, uidsOf(1).effective]);
  const matches = [...users]
    .flatMap((uid) => (uid === undefined ? [] : stateFoldersOf(uid)))
    .map((state) => ({ state, likeness: state.claim ? likeness(state, state.claim, folder) : 0 }))
    .filter(({ state, likeness }) => likeness > 0 && isEligible(state, folder));
  if (matches.length < 2) return matches[0]?.state;
  const ranked = matches.map(({ state, likeness }) => ({
    state,
    rank: (isLive(state) ? 100 : 0) + (state.claim?.namespace === ownNamespace() ? 10 : 0) + likeness,
    time: statOf(claimFile(state.path))?.mtimeMs ?? 0,
  }));
  return ranked.sort((a, b) => b.rank - a.rank || b.time - a.time)[0]?.state;
}

/** Commands that begin at once must agree on it, so it has nothing random. Undefined when no place can be written to. */
export function newStateFolder(home: string): string | undefined {
  const base = writableBase(ownUid());
  if (base === undefined) return undefined;
  const title = basename(realPathOf(home))
    .replace(/[^\w-]/g, '_')
    .slice(0, 16);
  const identity = folderIdentity(home);
  let hash = 0x811c9dc5;
  for (const byte of Buffer.from(`${identity} ${ownNamespace()}`)) hash = Math.imul(hash ^ byte, 0x01000193);
  for (hash >>>= 0; ; hash++) {
    const path = `${base}/${title}-${hash.toString(36)}`;
    const claim = readClaim(path);
    // Another command may have claimed it since the search.
    if (!claim || (claim.folder === identity && claim.namespace === ownNamespace())) return path;
  }
}

export interface Located {
  /** A running project keeps the name by which it was started, for as long as that leads to it. */
  home: string;
  state?: StateFolder;
}

/** `pinned` is the state that the parent of this process used for the same RC_ROOT. */
export function locateProject(path: string, pinned?: string): Located {
  const own = pinned === undefined ? undefined : stateFoldersOf(ownUid()).find((state) => state.path === pinned);
  if (own?.claim && [own.claim.path, ...own.claim.former].includes(path))
    return { home: whereIs(own.path, own.claim) ?? path, state: own };
  const folder = { path, real: realPathOf(path), identity: folderIdentity(path) };
  const state = findState(folder);
  const started = state?.claim?.path;
  const keepsName =
    state && started !== undefined && started !== path && isLive(state) && folderIdentity(started) === folder.identity;
  return { home: keepsName ? started : path, state };
}

/** Where deployment tools put the link to a release. A command in the release's folder may not know that it came through one. */
function currentLinksTo(real: string): string[] {
  const isOwn = (link: string): boolean => [0, ownUid()].includes(lstatOf(link)?.uid ?? -1);
  const places = [dirname(real), dirname(dirname(real))].map((folder) => join(folder, 'current'));
  return places.filter((link) => readLink(link) !== undefined && isOwn(link) && realPathOf(link) === real);
}

/** The claim after a command has reached the project as `given`, and chosen `home`. */
export function renewedClaim(state: StateFolder, home: string, given: string): Claim | undefined {
  const { claim } = state;
  const folder = folderIdentity(home);
  if (folder === undefined) return claim;
  const fresh = { path: home, real: realPathOf(home), folder, boot: kernelBoot(), namespace: ownNamespace() };
  const others = (names: string[]): string[] => [...new Set(names)].filter((name) => name !== home).slice(-MOST_NAMES);
  const found = [...currentLinksTo(fresh.real), ...(realPathOf(given) === given ? [] : [given])];
  if (!claim) return { ...fresh, links: others(found), former: [] };
  const live = isLive(state);
  if (live && claim.path !== home) {
    const isOutdatedCaller = claim.former.includes(home) && claim.folder !== folder;
    const isEarlierRelease = claim.path !== claim.real && claim.folder === folder && exists(claim.path);
    if (isOutdatedCaller || isEarlierRelease) return claim;
  }
  return {
    ...fresh,
    links: others([...(live ? claim.links : []), ...found]),
    former: others([...claim.former, claim.path]),
  };
}
