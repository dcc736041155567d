/** The daemon of the service `user.NAME`. */
import { fstatSync } from 'node:fs';
import { DESCRIBE_OPTION, describeProfile } from '../boot/login-profile';
import { UserSession } from '../boot/user-session';
import { Workspace } from '../catalog/workspace';
import { UserError } from '../model/errors';
import { systemRoot } from '../roots/root';
import { STDOUT, writeAll } from '../system/descriptors';
import { bestEffort } from '../system/files';
import { ownUid, requireUser } from '../system/users';
import { terminalFor } from './command-line';

/** The scripts say `notify=fd:3`. */
const READY_FD = 3;

export async function main(args: string[]): Promise<number> {
  if (args[0] === DESCRIBE_OPTION) return writeAll(STDOUT, describeProfile()) ? 0 : 1;
  if (args.length === 0 || args[0]?.startsWith('-')) throw new UserError('usage: openrc-user USER');
  if (ownUid() !== 0) throw new UserError('it must run as root; "openrc --user default" starts your own services');
  // A script splits a name with spaces, as a directory service may have, into words.
  const user = requireUser(args.join(' '));
  // In a run by hand, that descriptor is one of Node's own.
  const notifies = bestEffort(() => fstatSync(READY_FD).isFIFO());
  const ready = (): void => void (notifies && writeAll(READY_FD, '\n'));
  const ended = new Promise<void>((resolve) => {
    for (const signal of ['SIGTERM', 'SIGINT', 'SIGHUP']) process.on(signal, () => resolve());
  });
  return (await new UserSession(new Workspace(systemRoot()), terminalFor({}), user).run(ready, ended)) ? 0 : 1;
}
