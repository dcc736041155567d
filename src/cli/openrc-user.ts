/** The daemon of the service `user.NAME`. */
import { fstatSync } from 'node:fs';
import { DESCRIBE_OPTION, describeProfile } from '../boot/login-profile';
import { UserSession } from '../boot/user-session';
import { Workspace } from '../catalog/workspace';
import { UserError } from '../model/errors';
import type { Channel } from '../model/launch';
import { PAM_SERVICE } from '../model/user-service';
import { systemRoot } from '../roots/root';
import { STDOUT, writeAll } from '../system/descriptors';
import { bestEffort } from '../system/files';
import { BIN_FOLDER } from '../system/home';
import { becomeInPamSession, inheritedPamSession } from '../system/pam';
import { ownUid, requireUser } from '../system/users';
import { terminalFor } from './command-line';

/** The scripts say `notify=fd:3`. */
const READY_FD = 3;
/** How this program runs itself again, once PAM has been asked for a session. */
const AFTER_PAM_OPTION = '--after-pam';

export async function main(args: string[]): Promise<number> {
  if (args[0] === DESCRIBE_OPTION) return writeAll(STDOUT, describeProfile()) ? 0 : 1;
  const isAfterPam = args[0] === AFTER_PAM_OPTION;
  const words = args.slice(isAfterPam ? 1 : 0);
  if (words.length === 0 || words[0]?.startsWith('-')) throw new UserError('usage: openrc-user USER');
  if (ownUid() !== 0) throw new UserError('it must run as root; "openrc --user default" starts your own services');
  // A script splits a name with spaces, as a directory service may have, into words.
  const user = requireUser(words.join(' '));
  // In a run by hand, that descriptor is one of Node's own.
  const notifies = bestEffort(() => fstatSync(READY_FD).isFIFO());
  const ready = (): void => void (notifies && writeAll(READY_FD, '\n'));
  const terminal = terminalFor({});
  if (!isAfterPam) {
    const argv = [`${BIN_FOLDER}/openrc-user`, AFTER_PAM_OPTION, user.name];
    const third: Channel = notifies ? { kind: 'descriptor', fd: READY_FD } : { kind: 'null' };
    await becomeInPamSession({ service: PAM_SERVICE, user: user.name, argv, third }, terminal.warn);
  }
  const pam = isAfterPam ? inheritedPamSession(PAM_SERVICE, user.name, terminal.warn) : undefined;
  const ended = new Promise<void>((resolve) => {
    for (const signal of ['SIGTERM', 'SIGINT', 'SIGHUP']) process.on(signal, () => resolve());
  });
  return (await new UserSession(new Workspace(systemRoot()), terminal, user).run(ready, ended, pam)) ? 0 : 1;
}
