import type { Supervision } from '../model/supervision';
import { exists } from '../system/files';
import { whereIs } from '../roots/project-state';
import type { Root } from '../roots/root';
import { readClaim } from '../roots/state-folders';

/** A daemon of a project whose folder has been moved is respawned, and checked, from the new place. */
export function followingMove({ run, project }: Root, supervision: Supervision): Supervision {
  const from = supervision.launch.env.RC_ROOT;
  if (!project?.isElsewhere || from === undefined || exists(from)) return supervision;
  const claim = readClaim(run);
  const to = claim && whereIs(run, claim);
  if (to === undefined) return supervision;
  const oldPlace = new RegExp(`(?<![\\w./-])${from.replace(/[^\w/]/g, '\\$&')}(?![\\w.-])`, 'g');
  const moved = (_key: string, value: unknown): unknown =>
    typeof value === 'string' ? value.replace(oldPlace, () => to) : value;
  return JSON.parse(JSON.stringify(supervision), moved) as Supervision;
}
