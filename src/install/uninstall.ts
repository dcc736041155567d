import { accessSync, constants, renameSync } from 'node:fs';
import { join } from 'node:path';
import { UserError } from '../model/errors';
import type { Terminal } from '../report/terminal';
import { MirrorReader } from '../store/mirror/reader';
import {
  exists,
  explained,
  lstatOf,
  readLink,
  readOptional,
  realPathOf,
  removeFile,
  removeFolder,
} from '../system/files';
import { systemRoot } from '../roots/root';
import { DebianOpenrc } from './debian-openrc';
import { Diversions, MOVED_SUFFIX } from './diversions';
import { Dpkg } from './dpkg';
import { INSTALLED_HOME, isInOpenrcFolder, isUnderHome } from './layout';
import { InstallLock } from './lock';
import { MANIFEST, isOurs, readManifest, recordedPaths, signatureOf, type Manifest } from './manifest';
import { updatesBeside } from './package-managers';
import { Releases } from './releases';

const OPENRC_PATHS = ['/sbin/openrc', '/usr/sbin/openrc', '/usr/bin/openrc'];

function initCallsOpenrc(): boolean {
  const init = readOptional('/proc/1/comm')?.trim();
  if (init !== 'init') return init === 'openrc-init';
  // Debian's inittab calls it through /etc/init.d/rc.
  return ['/etc/inittab', '/etc/init.d/rc'].some((path) => /^[^#\n]*\bopenrc\b/m.test(readOptional(path) ?? ''));
}

function openrcWouldRemain({ replaced }: Manifest): boolean {
  const isAnothers = (path: string): boolean => exists(path) && !realPathOf(path).endsWith('/native/command');
  return exists(replaced['/sbin/openrc'] ?? '') || OPENRC_PATHS.some(isAnothers);
}

/** Why the machine could not shut down after an uninstall, or undefined if it could. */
function whyNoWayDown(manifest: Manifest): string | undefined {
  if (/\/native\/keeper( \(deleted\))?$/.test(readLink('/proc/1/exe') ?? ''))
    return "PID 1 is unitrc's init, which cannot shut down without its files. Boot with another init first; init=/bin/sh will do";
  if (initCallsOpenrc() && !openrcWouldRemain(manifest))
    return "init shuts down by running openrc, and there is no other to put back. Install OpenRC's package first, or boot with init=/bin/sh";
  return undefined;
}

/** Puts back the file that was set aside, but never over a newer one, and not if its package is gone. Returns a warning. */
function giveBack(destination: string, manifest: Manifest, path: string, isDiverted: boolean): string | undefined {
  const [real, kept] = [join(destination, path), join(destination, manifest.replaced[path] ?? '')];
  if (lstatOf(kept + MOVED_SUFFIX)) renameSync(kept + MOVED_SUFFIX, kept);
  const present = signatureOf(real);
  const isStillOurs = present !== undefined && isOurs(manifest, path, present);
  // The rest of the package is of its newest release, and may not work with the file that we set aside.
  if (isStillOurs && !path.startsWith('/etc/')) for (const update of updatesBeside(real)) renameSync(update, kept);
  if (!lstatOf(kept)) {
    if (isStillOurs) removeFile(real);
  } else if (lstatOf(real)?.ino === lstatOf(kept)?.ino) {
    // An install was killed before it replaced the file.
    removeFile(kept);
  } else if (isStillOurs || (present === undefined && (isDiverted || path.startsWith('/etc/')))) {
    explained(`cannot put ${real} back`, () => renameSync(kept, real));
  } else {
    return `${real} has been ${present ? 'replaced' : 'removed'} since, so the earlier one stays at ${kept}`;
  }
  return undefined;
}

/** Leaves whatever has been edited or replaced since, and every folder that holds something else. */
export function uninstallSystem(destination: string, { force = false }, terminal: Terminal): void {
  const lock = new InstallLock(destination);
  const manifest = readManifest(destination);
  if (!manifest) throw new UserError(`no installation is under ${destination}`);
  const real = (path: string): string => join(destination, path);
  explained(`cannot write to ${real(INSTALLED_HOME)}`, () => accessSync(real(INSTALLED_HOME), constants.W_OK));
  const obstacle = destination === '/' ? whyNoWayDown(manifest) : undefined;
  if (obstacle) throw new UserError(`nothing was changed: ${obstacle}`);
  const running = destination === '/' && !force ? new MirrorReader(systemRoot()).active() : [];
  if (running.length > 0)
    throw new UserError(
      `services are running (${running.slice(0, 5).join(', ')}); stop them with "openrc shutdown", or give --force`,
    );

  const dpkg = new Dpkg(destination);
  new DebianOpenrc(dpkg).undo();
  const diversions = new Diversions(dpkg);
  for (const path of Object.keys(manifest.replaced)) {
    const warning = giveBack(destination, manifest, path, diversions.has(path));
    if (warning) terminal.warn(warning);
    diversions.remove(path);
  }
  for (const path of recordedPaths(manifest).filter((each) => !(each in manifest.replaced))) {
    const present = signatureOf(real(path));
    if (present === undefined) continue;
    if (isOurs(manifest, path, present)) removeFile(real(path));
    // An install that was killed may have left another package's file where it was.
    else if (!(path in manifest.files)) continue;
    else if (isUnderHome(path) && !isInOpenrcFolder(path)) removeFile(real(path));
    else terminal.warn(`keeping ${real(path)}, which has changed since it was installed`);
  }
  new Releases(real(INSTALLED_HOME)).removeAll();
  removeFile(real(MANIFEST));
  lock.remove();
  for (const folder of manifest.folders.toReversed()) removeFolder(real(folder));
  terminal.info(`Removed unitrc from ${destination}`);
}
