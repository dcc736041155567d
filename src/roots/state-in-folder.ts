/**
 * A project's state may lie in DIR/.rc itself: it was stored so, or no other place could be written to. It is used in
 * place while its services run. Otherwise its database and logs are moved out (store/project-claim.ts).
 */
import { exists, lstatOf, readLink } from '../system/files';
import { ownUid } from '../system/users';
import { stateLink } from './project-state';
import { foreignOwner, isPlanted } from './project-trust';
import { hasActiveServices, isFromEarlierBoot, isLocked, usersLock } from './state-folders';

/** Another user's link at DIR/.rc could lead to any folder of ours, such as the machine's own state. */
export function isForeignView(home: string): boolean {
  const view = `${home}/.rc`;
  return isPlanted(view, home) || (readLink(view) !== undefined && foreignOwner(view, [ownUid(), 0]) !== undefined);
}

export function holdsState(home: string): boolean {
  const secret = `${home}/.rc/private`;
  const isState = exists(secret) && readLink(secret) === undefined && !lstatOf(stateLink(home));
  return isState && !isForeignView(home);
}

export function isInUseInPlace(home: string): boolean {
  const run = `${home}/.rc`;
  if (!holdsState(home) || isFromEarlierBoot({ run })) return false;
  return hasActiveServices(run) || [usersLock(run), `${run}/private/supervisor.lock`].some(isLocked);
}
