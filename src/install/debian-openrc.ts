/**
 * Lets a machine outlive Debian's openrc package. Diversions keep our programs, but a removal does three more things:
 *
 * - apt removes sysvinit-core too, or brings in sysv-rc. So an empty package of ours provides `openrc`.
 * - The package's postrm deletes /lib/rc and /etc/runlevels at a purge. So it gets a first line that ends it.
 * - dpkg deletes rc.conf, empty runlevels, and the scripts that inittab runs. So they are copied before each run of
 *   dpkg, and put back after the one that took them.
 */
import { cpSync, lchownSync, mkdtempSync, readdirSync, renameSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { exists, lstatOf, makeFolder, readOptional, writeFile } from '../system/files';
import type { Dpkg } from './dpkg';
import { INSTALLED_HOME } from './layout';
import { MANIFEST } from './manifest';
import { discard, flush, replaceInstalled } from './releases';

export const PROVIDER = 'unitrc-openrc';

/** insserv's configuration defines the facilities of LSB headers, and apt would take it for unneeded. */
const PROVIDER_CONTROL = `Package: ${PROVIDER}
Version: 1
Architecture: all
Maintainer: unitrc
Provides: openrc
Recommends: insserv
Description: tells the package manager that unitrc does the work of OpenRC
 It has no files. "unitrc install" adds it, and "unitrc uninstall" removes it.
`;

const PURGE_GUARD = `[ "$1" != purge ] || [ ! -e "\${DPKG_ROOT-}${MANIFEST}" ] || exit 0 # unitrc uses what this would delete\n`;
const SHELL_SHEBANG = /^#!.*\b(ba|da)?sh\b.*\n/;

const SAVED = `${INSTALLED_HOME}/.openrc-package`;

/** A folder is copied without its contents. */
function copyEntry(source: string, path: string): void {
  const status = lstatOf(source);
  if (!status) return;
  makeFolder(dirname(path));
  if (status.isDirectory()) {
    makeFolder(path, status.mode & 0o7777);
  } else {
    replaceInstalled(path, (draft) => cpSync(source, draft, { preserveTimestamps: true, verbatimSymlinks: true }));
  }
  lchownSync(path, status.uid, status.gid);
}

export class DebianOpenrc {
  private readonly saved: string;

  constructor(private readonly dpkg: Dpkg) {
    this.saved = join(dpkg.destination, SAVED);
  }

  get lacksProvider(): boolean {
    return this.isInstalled && !this.hasProvider;
  }

  addProvider(): void {
    const folder = mkdtempSync(join(this.dpkg.destination, INSTALLED_HOME, '.package-'));
    try {
      makeFolder(`${folder}/tree/DEBIAN`);
      writeFile(`${folder}/tree/DEBIAN/control`, PROVIDER_CONTROL);
      this.dpkg.run('dpkg-deb', ['--root-owner-group', '-Zgzip', '--build', `${folder}/tree`, `${folder}/package.deb`]);
      this.dpkg.run('dpkg', ['--install', `${folder}/package.deb`]);
    } finally {
      discard(folder);
    }
  }

  /** Each upgrade of the package brings a new postrm, so this is done again after every run of dpkg. */
  guardPurge(): void {
    this.editPostrm((text) => text.replace(PURGE_GUARD, '').replace(SHELL_SHEBANG, (line) => line + PURGE_GUARD));
  }

  saveConfiguration(): void {
    // A dpkg that was killed has left its copies.
    this.restoreConfiguration();
    const paths = this.dpkg.filesOf('openrc').filter((path) => path.startsWith('/etc/'));
    if (paths.length === 0) return;
    const draft = `${this.saved}.new`;
    discard(draft);
    makeFolder(draft, 0o700);
    for (const path of paths) copyEntry(join(this.dpkg.destination, path), draft + path);
    renameSync(draft, this.saved);
  }

  /** Only once the package is gone: what an upgrade deletes is obsolete. */
  restoreConfiguration(): void {
    if (!exists(this.saved)) return;
    const restore = (path: string): void => {
      const [copy, real] = [join(this.saved, path), join(this.dpkg.destination, path)];
      if (!lstatOf(real)) copyEntry(copy, real);
      if (lstatOf(copy)?.isDirectory()) for (const name of readdirSync(copy)) restore(join(path, name));
    };
    if (!this.isInstalled) restore('/');
    discard(this.saved);
  }

  /** For an uninstall. */
  undo(): void {
    if (this.hasProvider) this.dpkg.run('dpkg', ['--force-depends', '--purge', PROVIDER]);
    this.restoreConfiguration();
    this.editPostrm((text) => text.replace(PURGE_GUARD, ''));
  }

  private get isInstalled(): boolean {
    return this.dpkg.filesOf('openrc').some((path) => path.endsWith('bin/openrc'));
  }

  private get hasProvider(): boolean {
    return this.dpkg.filesOf(PROVIDER).length > 0;
  }

  private editPostrm(edit: (text: string) => string): void {
    const path = `${this.dpkg.database}/info/openrc.postrm`;
    const text = readOptional(path);
    if (text === undefined || edit(text) === text) return;
    replaceInstalled(path, (draft) => {
      writeFile(draft, edit(text), 0o755);
      flush(draft);
    });
  }
}
