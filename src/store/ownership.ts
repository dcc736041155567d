import { UserError } from '../model/errors';
import { uidOf } from '../roots/project-state';
import type { Root } from '../roots/root';
import { findUser, ownUid } from '../system/users';

/** Whose state this is. Root too must keep out of a user's: it holds commands to run and pids to signal. */
function ownerOf(root: Root): number {
  return root.kind === 'system' ? 0 : (uidOf(root.run) ?? ownUid());
}

export function ownsState(root: Root): boolean {
  return ownerOf(root) === ownUid();
}

/** Merely looking at another user's project must not leave a state folder there that they cannot use. */
export function mayOpenUnasked(root: Root): boolean {
  return ownsState(root) && (root.kind !== 'project' || (uidOf(root.run) ?? uidOf(root.home)) === ownUid());
}

export function requireOwnership(root: Root): void {
  if (ownsState(root)) return;
  if (root.kind === 'system') throw new UserError('superuser access required');
  const owner = ownerOf(root);
  const shown = root.project ? `the state of ${root.home}` : root.run;
  throw new UserError(`${shown} belongs to ${findUser(String(owner))?.name ?? `user ${owner}`}; run this as that user`);
}
