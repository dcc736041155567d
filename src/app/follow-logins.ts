/** Starts `user.NAME` at a user's first login and stops it after their last, unless it lingers. */
import type { Workspace } from '../catalog/workspace';
import { removeRuntimeFolder } from '../control/runtime-folder';
import { start, stop } from '../engine/requests';
import { goingWith } from '../engine/rolling';
import { LOGIN_COUNT, serviceOfUser } from '../model/user-service';
import type { Terminal } from '../report/terminal';
import { Logins } from '../store/logins';
import { MirrorReader } from '../store/mirror/reader';
import { makeFolder, removeFile } from '../system/files';
import { HOME, LIBEXEC } from '../system/home';
import { checked, native } from '../system/native';
import { findUser } from '../system/users';
import { withManager, type Manager } from './manager';

/** Through `current`, since the link outlasts a release. */
const STOCK_SCRIPT = `${LIBEXEC === HOME ? HOME : `${LIBEXEC}/current`}/share/stock/init.d/user`;

/** Our own script serves, since a machine may have no `user`, or one of that name that does something else. */
function provideScript({ root, files }: Workspace, service: string): void {
  if (files.find(service)) return;
  const link = `${root.run}/init.d/${service}`;
  makeFolder(`${root.run}/init.d`);
  removeFile(link);
  checked(native.symlink(STOCK_SCRIPT, link), `cannot make ${link}`);
}

async function startForLogin(manager: Manager, service: string, cause: string): Promise<boolean> {
  const { store, records, workspace } = manager;
  if (store.runlevel === 'shutdown' || manager.masked.has(service)) return true;
  const { state, halfStopped } = store.get(service);
  if (state === 'stopped' || state === 'stopping' || halfStopped)
    records.services.setFlag(service, 'hotplugged', workspace.files.find(service)?.path);
  const intent = { cause, isForLogin: true };
  const isUp = await manager.recorded(cause, () => start(manager.transactionContext(), [service], intent));
  // A change of runlevel would otherwise start it, with nobody logged in.
  if (!isUp) records.services.dropStart(service);
  return isUp;
}

/** Whether something other than our logins keeps the service started. */
function lingers(manager: Manager, service: string): boolean {
  const { store, workspace } = manager;
  if (!store.get(service).hotplugged) return true;
  if (workspace.enabledIn(manager.runlevel, []).has(service)) return true;
  if (Number(new MirrorReader(workspace.root).value(service, LOGIN_COUNT)) > 0) return true;
  const going = goingWith(manager.transactionContext(), [service], {});
  return going.some((name) => name !== service && store.stateOf(name) !== 'stopped');
}

async function stopAfterLogout(manager: Manager, service: string, cause: string): Promise<boolean> {
  if (lingers(manager, service)) return true;
  return manager.recorded(cause, () => stop(manager.transactionContext(), [service], { cause }));
}

/** It goes by the logins that there are when its turn comes, so the order in which these commands run does not matter. */
export function followLogins(workspace: Workspace, terminal: Terminal, [user = '', event]: string[]): Promise<number> {
  const logins = new Logins(workspace.root, user);
  const service = serviceOfUser(user);
  return logins.inTurn(async () => {
    logins.forgetKilled();
    const isLoggedIn = logins.live().length > 0;
    // One logout of several must not bring back a service that the admin has stopped.
    if (isLoggedIn && event === 'logout') return 0;
    if (isLoggedIn) provideScript(workspace, service);
    const succeeded = await withManager(workspace, terminal, {}, (manager) =>
      isLoggedIn
        ? startForLogin(manager, service, `login of ${user}`)
        : stopAfterLogout(manager, service, `last logout of ${user}`),
    );
    // The service does this as it stops, but it may have been stopped before the logout.
    const account = new MirrorReader(workspace.root).stateOf(service) === 'stopped' && findUser(user);
    if (account) await removeRuntimeFolder(workspace.root, account);
    return succeeded ? 0 : 1;
  });
}
