import { UserError, isPassing } from '../model/errors';
import type { Credentials } from '../model/launch';
import { bestEffort, readOptional } from './files';
import { checkedList, native, systemError } from './native';

export interface User {
  name: string;
  uid: number;
  gid: number;
  home: string;
  shell: string;
  /** It has no account. */
  isDynamic?: boolean;
}

/** One more is -1, which the system calls read as "leave it as it is". */
const HIGHEST_ID = 2 ** 32 - 2;

const OWN_UID = process.geteuid?.() ?? 0;

export function ownUid(): number {
  return OWN_UID;
}

function numericId(text: string): number | undefined {
  return /^\d+$/.test(text) && Number(text) <= HIGHEST_ID ? Number(text) : undefined;
}

/** C libraries say "no such entry" with all kinds of errno, so only a passing error counts as one. */
function entryOf<T extends unknown[]>(found: T | number, what: string): T | undefined {
  if (typeof found !== 'number') return found;
  const error = found === 0 ? undefined : systemError(found, `cannot look up ${what}`);
  if (error && isPassing(error)) throw error;
  return undefined;
}

export function findUser(nameOrId: string): User | undefined {
  const id = numericId(nameOrId);
  const entry = entryOf(id === undefined ? native.userByName(nameOrId) : native.userById(id), `user ${nameOrId}`);
  return entry && { name: entry[0], uid: entry[1], gid: entry[2], home: entry[3], shell: entry[4] };
}

export function requireUser(nameOrId: string): User {
  const user = findUser(nameOrId);
  if (!user) throw new UserError(`user \`${nameOrId}' not found`);
  return user;
}

/** For a service to run as. An id with no entry has no home, and the group of the same number. */
export function requireUserOrId(nameOrId: string): User {
  const id = numericId(nameOrId);
  if (id === undefined) return requireUser(nameOrId);
  return findUser(nameOrId) ?? { name: nameOrId, uid: id, gid: id, home: '/', shell: '/bin/sh' };
}

/** A number needs no entry in passwd. */
export function requireUid(nameOrId: string): number {
  return numericId(nameOrId) ?? requireUser(nameOrId).uid;
}

export function findGid(nameOrId: string): number | undefined {
  return numericId(nameOrId) ?? entryOf(native.groupByName(nameOrId), `group ${nameOrId}`)?.[0];
}

export function isGidInUse(gid: number): boolean {
  return entryOf(native.groupById(gid), `group ${gid}`) !== undefined;
}

export function requireGid(nameOrId: string): number {
  const gid = findGid(nameOrId);
  if (gid === undefined) throw new UserError(`group \`${nameOrId}' not found`);
  return gid;
}

/** `user`, `user:group` or `:group`. */
export function splitOwner(text: string): { user?: string; group?: string } {
  const [user, group] = text.split(':', 2);
  return { user: user || undefined, group: group || undefined };
}

/** The numbers of such an owner. A user alone comes with their own group. */
export function idsOfOwner(text: string): { uid?: number; gid?: number } {
  const { user, group } = splitOwner(text);
  if (user === undefined) return { gid: group === undefined ? undefined : requireGid(group) };
  return { uid: requireUid(user), gid: group === undefined ? findUser(user)?.gid : requireGid(group) };
}

/** `USER` or `USER:GROUP`. An empty part comes from a variable that was not set, and must not mean root. */
export function parseOwner(text: string): { user: string; group?: string } {
  const [user = '', group] = text.split(':', 2);
  if (user === '' || group === '') throw new UserError(`the ${user ? 'group' : 'user'} in \`${text}' is empty`);
  return { user, group };
}

/** Root's services get root's own groups, and not those of whoever's shell this is. */
export function dropCallersGroups(): void {
  if (ownUid() !== 0 || process.getgroups?.().every((gid) => gid === 0)) return;
  const groups = checkedList(native.groupsOf(findUser('0')?.name ?? 'root', 0), 'cannot list the groups of root');
  // A user namespace may forbid it.
  bestEffort(() => process.setgroups?.(groups));
}

/** Not as an ordinary user, nor as the root of a container whose user namespace forbids it. */
function maySetGroups(): boolean {
  return ownUid() === 0 && readOptional('/proc/self/setgroups') !== 'deny\n';
}

/** A complete identity: none of the caller's groups is left. Undefined when there is nothing to change. */
export function credentialsOf(user: User | undefined, group: string | undefined): Credentials | undefined {
  const gid = group === undefined ? user?.gid : requireGid(group);
  if (gid === undefined) return undefined;
  // Whoever may not call setgroups may still name themselves.
  if ((user?.uid ?? ownUid()) === ownUid() && !maySetGroups()) return group === undefined ? undefined : { gid };
  const groups = user ? checkedList(native.groupsOf(user.name, gid), `cannot list the groups of ${user.name}`) : [];
  return { uid: user?.uid, gid, groups };
}

let self: User | undefined;

/** Undefined when it has no entry. Asked for every launch, so it is looked up once. */
export function ownUser(): User | undefined {
  return (self ??= findUser(String(ownUid())));
}
