import { accessSync, constants, renameSync, rmdirSync } from 'node:fs';
import { join } from 'node:path';
import { UserError } from '../model/errors';
import type { Terminal } from '../report/terminal';
import { MirrorReader } from '../store/mirror-reader';
import { explained, removeFile, tolerant } from '../system/files';
import { systemRoot } from '../system/root';
import { INSTALLED_HOME } from './layout';
import { InstallLock } from './lock';
import { MANIFEST, isOurs, readManifest, recordedPaths, signatureOf, statusOf } from './manifest';
import { Releases } from './releases';

/** Leaves whatever has been edited or replaced since, and every folder that holds something else. */
export function uninstallSystem(destination: string, { force = false }, terminal: Terminal): void {
  const lock = new InstallLock(destination);
  const manifest = readManifest(destination);
  if (!manifest) throw new UserError(`no installation is under ${destination}`);
  const real = (path: string): string => join(destination, path);
  explained(`cannot write to ${real(INSTALLED_HOME)}`, () => accessSync(real(INSTALLED_HOME), constants.W_OK));
  const running = destination === '/' && !force ? new MirrorReader(systemRoot()).active() : [];
  if (running.length > 0)
    throw new UserError(
      `services are running (${running.slice(0, 5).join(', ')}); stop them with "openrc shutdown", or give --force`,
    );

  for (const path of recordedPaths(manifest)) {
    const present = signatureOf(real(path));
    if (present === undefined) continue;
    if (isOurs(manifest, path, present)) removeFile(real(path));
    // An install that was killed may have left another package's file where it was.
    else if (!(path in manifest.files)) continue;
    else if (path.startsWith(`${INSTALLED_HOME}/`)) removeFile(real(path));
    else terminal.warn(`keeping ${real(path)}, which has changed since it was installed`);
  }
  new Releases(real(INSTALLED_HOME)).removeAll();
  for (const [path, kept] of Object.entries(manifest.replaced)) {
    if (!statusOf(real(kept))) continue;
    if (statusOf(real(path))?.ino === statusOf(real(kept))?.ino) removeFile(real(kept));
    else if (statusOf(real(path))) terminal.warn(`the earlier ${path} stays at ${real(kept)}`);
    else explained(`cannot put ${real(path)} back`, () => renameSync(real(kept), real(path)));
  }
  removeFile(real(MANIFEST));
  lock.remove();
  for (const folder of manifest.folders.toReversed()) tolerant(() => rmdirSync(real(folder)));
  terminal.info(`Removed unitrc from ${destination}`);
}
