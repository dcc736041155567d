/** What pam_exec runs as a session opens and closes. native/session.c gives the arguments. */
import { Workspace } from '../catalog/workspace';
import { reportLogin } from '../control/follow-logins';
import { UserError, messageOf } from '../model/errors';
import { PAM_SERVICE } from '../model/user-service';
import { systemRoot } from '../roots/root';
import { Logins } from '../store/logins';
import { systemClock, within } from '../system/clock';
import { identify } from '../system/processes';
import { Syslog, syslogPriority } from '../system/syslog';
import { ownUid, requireUser } from '../system/users';
import { terminalFor } from './command-line';

/** How long a login waits for the user's `boot`, and a logout for their shutdown. Both go on in the background. */
const PATIENCE_MS = 5000;

async function noteSession(opens: boolean, name: string, pid: number, runtimeFolder: string): Promise<void> {
  const user = requireUser(name);
  if (user.uid === 0) return;
  if (ownUid() !== 0) throw new UserError('it must run as root');
  const workspace = new Workspace(systemRoot());
  const logins = new Logins(workspace.root, user.name);
  if (opens) {
    if (!workspace.config.flag('rc_autostart_user', true)) return;
    logins.add(identify(pid), runtimeFolder);
  } else if (!logins.remove(pid) || logins.live().length > 0) {
    return;
  }
  await within(systemClock, PATIENCE_MS, reportLogin(workspace, user.name, opens ? 'login' : 'logout'));
}

export async function main([type, pamService, name = '', pid, runtimeFolder = '']: string[]): Promise<number> {
  // On an `auth` line, success could let anyone in.
  if (type !== 'open_session' && type !== 'close_session')
    throw new UserError('it is for a session line of pam_exec; see rc-session(8)');
  if (pamService === PAM_SERVICE) return 0;
  try {
    await noteSession(type === 'open_session', name, Number(pid), runtimeFolder);
  } catch (error) {
    // pam_exec discards our output, and no failure here is a reason to refuse the login.
    const message = `cannot follow the session of ${name}: ${messageOf(error)}`;
    const syslog = new Syslog(systemClock);
    syslog.send(syslogPriority('auth.err'), 'rc-session', [Buffer.from(message).toString('latin1')]);
    await syslog.close();
    terminalFor({}).error(`rc-session: ${message}`);
  }
  return 0;
}
