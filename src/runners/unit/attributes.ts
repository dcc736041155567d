/** Who a unitscript's processes run as, where, and under which limits. */
import { constants } from 'node:fs';
import { resolve } from 'node:path';
import { parseCapabilities } from '../../formats/capabilities';
import { parseUlimit } from '../../formats/ulimit';
import type { Capabilities, Credentials, Launch, ResourceLimit } from '../../model/launch';
import type { Unit } from '../../model/unit';
import { isInHiddenHome } from '../../sandbox/own-paths';
import { isDirectory, mayAccess } from '../../system/files';
import { callersOpenFiles, limitsOf } from '../../system/limits';
import { allCapabilities, nearestLimit, nearestNice, nearestOomScore } from '../../system/own-limits';
import { credentialsOf, findGid, ownUid, ownUser, requireGid, requireUserOrId, type User } from '../../system/users';
import { pathIn, underKey, type UnitContext } from './context';
import { pathOfDirectory } from './directories';
import { dynamicUserOf } from './dynamic-user';
import { unitSandbox } from './sandbox';

/** A launch without its program and its environment. */
export type UnitAttributes = Omit<Launch, 'program' | 'argv' | 'env'>;

const lookedUp = new Map<string, unknown>();

/**
 * Services that start in the same moment share a look-up, which reads whole files or asks a server. An answer is
 * forgotten before the next event, so no service misses what one that it has waited for has done to an account.
 */
function sharedLookUp<T>(key: string, lookUp: () => T): T {
  if (lookedUp.size === 0) process.nextTick(() => lookedUp.clear());
  if (!lookedUp.has(key)) lookedUp.set(key, lookUp());
  return lookedUp.get(key) as T;
}

export function userOf(context: UnitContext): User {
  const { unit, workspace } = context;
  const { user } = unit;
  if (unit.sandbox?.dynamicUser) return dynamicUserOf(context);
  if (user !== undefined) return underKey('user', () => sharedLookUp(`user ${user}`, () => requireUserOrId(user)));
  // A container may run under an id that has no entry.
  const [uid, gid] = [ownUid(), process.getegid?.() ?? 0];
  return ownUser() ?? { name: String(uid), uid, gid, home: workspace.caller.HOME ?? '/', shell: '/bin/sh' };
}

function unitCredentials(unit: Unit, user: User): Credentials | undefined {
  const extra = underKey('groups', () => (unit.groups ?? []).map(requireGid));
  const isCallers = unit.user === undefined && !unit.sandbox?.dynamicUser;
  if (isCallers && unit.group === undefined && extra.length === 0) return undefined;
  // A dynamic user's group needs no entry either.
  const isOwnGroup = user.isDynamic && unit.group !== undefined && findGid(unit.group) === undefined;
  const group = isOwnGroup ? undefined : unit.group;
  const key = JSON.stringify([user.name, user.uid, user.gid, group]);
  const credentials = underKey('group', () => sharedLookUp(key, () => credentialsOf(user, group)));
  const own = credentials?.groups ?? process.getgroups?.() ?? [];
  return extra.every((gid) => own.includes(gid))
    ? credentials
    : { ...credentials, groups: [...new Set([...own, ...extra])] };
}

function capabilitiesOf({ capabilities, boundingSet }: Unit): Capabilities | undefined {
  if (capabilities === undefined && boundingSet === undefined) return undefined;
  const given = parseCapabilities(capabilities ?? '');
  const outside = boundingSet ? allCapabilities().filter((number) => !boundingSet.includes(number)) : [];
  return { ...given, blocked: [...new Set([...given.blocked, ...outside])] };
}

let callersLimits: ResourceLimit[] | undefined;

function limitsFor({ service }: UnitContext, own: ResourceLimit[]): ResourceLimit[] {
  const { rc_ulimit } = service.settings;
  callersLimits ??= callersOpenFiles();
  if (!rc_ulimit && own.length === 0) return callersLimits;
  const configured = rc_ulimit ? parseUlimit(rc_ulimit, [...callersLimits, ...limitsOf(0)]) : [];
  return [...new Map([...callersLimits, ...configured, ...own].map((limit) => [limit.name, limit])).values()];
}

function clamped(context: UnitContext): Pick<Unit, 'limits' | 'nice' | 'oomScoreAdjust'> {
  const { limits, nice, oomScoreAdjust: score } = context.unit;
  const settle = <T>(what: string, wanted: T, allowed: T): T => {
    if (allowed !== wanted)
      context.notice?.(`${what} is ${String(allowed)}, since ${String(wanted)} is not allowed here`);
    return allowed;
  };
  return {
    limits: limits.map((limit) => {
      const nearest = nearestLimit(limit);
      return { ...nearest, hard: settle(`its ${limit.name} limit`, limit.hard, nearest.hard) };
    }),
    nice: nice === undefined ? undefined : settle('its nice level', nice, nearestNice(nice)),
    oomScoreAdjust: score === undefined ? undefined : settle('its OOM score', score, nearestOomScore(score)),
  };
}

function directoryOf({ unit, service, workspace }: UnitContext, { home }: User, chroot: string | undefined): string {
  const given = unit.workingDirectory;
  if (given !== undefined) {
    const path = chroot ? resolve('/', given) : pathIn(service, given);
    const isMade = unit.directories?.some((each) => pathOfDirectory(workspace.root, each) === path);
    return unit.mayLackDirectory && !isMade && !isDirectory((chroot ?? '') + path) ? '/' : path;
  }
  if (unit.sandbox && isInHiddenHome(unit.sandbox, home)) return '/';
  const mayEnter = () => workspace.root.kind === 'system' || mayAccess(home, constants.X_OK);
  return isDirectory((chroot ?? '') + home) && mayEnter() ? home : '/';
}

export function unitAttributes(context: UnitContext, user: User): UnitAttributes {
  const { unit, service } = context;
  const chroot = unit.chroot === undefined ? undefined : pathIn(service, unit.chroot);
  const { limits, nice, oomScoreAdjust } = unit.clampLimits ? clamped(context) : unit;
  const credentials = unitCredentials(unit, user);
  const directory = directoryOf(context, user, chroot);
  return {
    credentials,
    chroot,
    directory,
    sandbox: unitSandbox(context, user, { chroot, directory, gid: credentials?.gid ?? user.gid }),
    umask: unit.umask,
    nice,
    oomScoreAdjust,
    ioPriority: unit.ioPriority,
    scheduler: unit.scheduler,
    limits: limitsFor(context, limits),
    capabilities: capabilitiesOf(unit),
    secureBits: unit.secureBits,
    noNewPrivs: unit.noNewPrivs,
    ignoresSigpipe: unit.ignoresSigpipe,
  };
}
