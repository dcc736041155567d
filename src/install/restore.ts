/** `unitrc install --restore-scripts`: takes our stock services off a machine that has a boot of its own. */
import { renameSync } from 'node:fs';
import { basename, join } from 'node:path';
import { UserError } from '../model/errors';
import type { Terminal } from '../report/terminal';
import { explained, listFolder, readLink, removeFile } from '../system/files';
import { InstallLock } from './lock';
import { isOurs, isRecorded, readManifest, signatureOf, statusOf, writeManifest, type Manifest } from './manifest';
import { hasOwnBoot, isRunlevelLink, isScript } from './stock';

/** We displaced the distribution's scripts, or put ours beside a boot that does not use them. */
function hasScriptsToRestore(destination: string, manifest: Manifest): boolean {
  if (Object.keys(manifest.replaced).some(isScript)) return true;
  const paths = Object.keys(manifest.files);
  return paths.some(isScript) && !paths.some(isRunlevelLink) && hasOwnBoot(destination, manifest);
}

export function restoreAdvice(destination: string, manifest: Manifest): string[] {
  if (manifest.stockServices !== undefined || !hasScriptsToRestore(destination, manifest)) return [];
  const setAside = Object.keys(manifest.replaced)
    .filter(isScript)
    .map((path) => basename(path));
  const command = `unitrc install --restore-scripts${destination === '/' ? '' : ` --destdir ${destination}`}`;
  return [
    setAside.length > 0
      ? `an earlier install set these scripts of your distribution aside: ${setAside.join(' ')}\nTo put them back, and remove our stock services, run: ${command}`
      : `an earlier install added our stock services, and this machine has a boot of its own.\nTo remove them, run: ${command}`,
  ];
}

/** The scripts that the admin has put in a runlevel, or linked under another name as agetty.tty1 is. */
function scriptsInUse(destination: string, manifest: Manifest): Set<string> {
  const runlevels = listFolder(join(destination, '/etc/runlevels')).map((name) => `/etc/runlevels/${name}`);
  const paths = ['/etc/init.d', ...runlevels].flatMap((folder) =>
    listFolder(join(destination, folder)).map((name) => `${folder}/${name}`),
  );
  const links = paths.filter((path) => !isRecorded(manifest, path));
  return new Set(links.flatMap((path) => readLink(join(destination, path)) ?? []).map((target) => basename(target)));
}

export function restoreScripts(destination: string, { dryRun = false }, terminal: Terminal): void {
  if (!dryRun) new InstallLock(destination);
  const manifest = readManifest(destination);
  if (!manifest) throw new UserError(`no installation is under ${destination}`);
  if (!hasScriptsToRestore(destination, manifest)) return terminal.info('There are no scripts to put back');
  const inUse = scriptsInUse(destination, manifest);

  for (const path of Object.keys(manifest.files).filter((each) => /^\/etc\/(init\.d|conf\.d|runlevels)\//.test(each))) {
    const [real, present] = [join(destination, path), signatureOf(join(destination, path))];
    const kept = manifest.replaced[path] && join(destination, manifest.replaced[path]);
    const original = kept && statusOf(kept) ? kept : undefined;
    if (present !== undefined && !isOurs(manifest, path, present)) {
      terminal.warn(
        `keeping ${real}, which has changed since it was installed${original ? `; the earlier one is ${original}` : ''}`,
      );
      continue;
    }
    // Hooks may have come to source functions.sh from init.d.
    if (!original && (path.endsWith('/functions.sh') || (isScript(path) && inUse.has(basename(path))))) {
      if (isScript(path)) terminal.warn(`keeping ${real}, which a runlevel or a link uses`);
      continue;
    }
    if (original || present) terminal.print([`${original ? 'restore' : 'remove'} ${real}`]);
    if (dryRun) continue;
    if (original) explained(`cannot put ${real} back`, () => renameSync(original, real));
    else removeFile(real);
    delete manifest.files[path];
    delete manifest.replaced[path];
    writeManifest(destination, manifest);
  }
  if (!dryRun) writeManifest(destination, { ...manifest, stockServices: false });
}
