/**
 * `dynamic user`: an id for a service that has no account. A link named after the id holds the user's name. It outlives
 * the service and the boot, so no other service gets the id, or with it the files that the first has left.
 */
import { symlinkSync } from 'node:fs';
import { UserError, codeOf } from '../../model/errors';
import type { Service } from '../../model/service';
import type { Unit } from '../../model/unit';
import type { Root } from '../../roots/root';
import { explained, listFolder, makeFolder, readLink } from '../../system/files';
import { numberOf } from '../../system/marks';
import { allProcesses, uidsOf } from '../../system/processes';
import { findUser, isGidInUse, ownUid, type User } from '../../system/users';
import type { UnitContext } from './context';
import { baseFolders } from './directories';

/** The range that distributions leave free for this, by systemd's convention. */
const FIRST_ID = 61184;
const ID_COUNT = 4336;

const claimsOf = (root: Root): string => `${baseFolders(root).state}/unitrc/dynamic-users`;

/** Copies share their directories, and so their user. */
function nameOf(service: Service, unit: Unit): string {
  return (unit.user ?? service.copyOf ?? service.name).replace(/[^\w.-]/g, '_');
}

const hasAccount = (id: number): boolean => findUser(String(id)) !== undefined || isGidInUse(id);

/** The id that the name has claimed, or else the one that it would get. */
function idOf(root: Root, name: string): number {
  const folder = claimsOf(root);
  const claimed = listFolder(folder).map(Number);
  const isInRange = (id: number): boolean => id >= FIRST_ID && id < FIRST_ID + ID_COUNT;
  const own = claimed.find((id) => isInRange(id) && readLink(`${folder}/${id}`) === name && !hasAccount(id));
  if (own !== undefined) return own;
  // Another root or service manager may have given some out.
  const taken = new Set([...claimed, ...allProcesses().map(({ pid }) => uidsOf(pid).real)]);
  const start = Number(numberOf(name, root.selector));
  for (let offset = 0; offset < ID_COUNT; offset++) {
    const id = FIRST_ID + ((start + offset) % ID_COUNT);
    if (!taken.has(id) && !hasAccount(id)) return id;
  }
  throw new UserError(`no id is left for a dynamic user; remove those of former services from ${folder}`);
}

/** For a unit with `dynamic user`. An account of that name is used if there is one. It changes no file. */
export function dynamicUserOf({ workspace, service, unit }: UnitContext): User {
  const name = nameOf(service, unit);
  const account = findUser(unit.user ?? name);
  if (account) return account;
  const id = idOf(workspace.root, name);
  return { name, uid: id, gid: id, home: '/', shell: '/usr/sbin/nologin', isDynamic: true };
}

/** Call it before anything runs as the user, or is given to it. */
export function claimDynamicUser(context: UnitContext): void {
  if (!context.unit.sandbox?.dynamicUser) return;
  if (ownUid() !== 0) throw new UserError('only root can give a service a dynamic user');
  const folder = claimsOf(context.workspace.root);
  const { name, uid, isDynamic } = dynamicUserOf(context);
  if (!isDynamic || readLink(`${folder}/${uid}`) === name) return;
  try {
    makeFolder(folder);
    explained(`cannot record its dynamic user in ${folder}`, () => symlinkSync(name, `${folder}/${uid}`));
  } catch (error) {
    if (codeOf(error) !== 'EEXIST') throw error;
    // Another command has just claimed that id.
    claimDynamicUser(context);
  }
}
