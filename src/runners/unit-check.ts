import { linesOfKeys } from '../catalog/key-lines';
import { UserError, messageOf } from '../model/errors';
import { describeProblem, type Problem, type Service } from '../model/service';
import { requireGid, requireUid, requireUser, splitOwner } from '../system/users';

/** The mistakes that only this machine shows: a user or a group that it does not have. */
export function problemsOnThisMachine({ name, path, unit }: Service): Problem[] {
  const owners = unit?.activation?.listen?.map(({ owner = '' }) => splitOwner(owner)) ?? [];
  const lookUps = [
    { keys: ['user', 'uid'], value: unit?.user, lookUp: requireUser },
    { keys: ['group', 'gid'], value: unit?.group, lookUp: requireGid },
    ...owners.flatMap(({ user, group }) => [
      { keys: ['listen'], value: user, lookUp: requireUid },
      { keys: ['listen'], value: group, lookUp: requireGid },
    ]),
  ];
  return lookUps.flatMap(({ keys, value, lookUp }) => {
    try {
      if (value !== undefined) lookUp(value);
      return [];
    } catch (error) {
      const lines = linesOfKeys({ name, path });
      return [{ file: path, line: keys.map((key) => lines[key]).find(Boolean), message: messageOf(error) }];
    }
  });
}

export function checkUnit(service: Service): void {
  const problems = problemsOnThisMachine(service);
  if (problems.length > 0) throw new UserError(problems.map(describeProblem).join('\n'));
}
