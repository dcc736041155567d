import {
  accessSync,
  chmodSync,
  constants,
  copyFileSync,
  realpathSync,
  renameSync,
  statSync,
  symlinkSync,
} from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { UserError } from '../model/errors';
import type { Terminal } from '../report/terminal';
import { exists, explained, isDirectory, listFolder, makeFolder, removeFile } from '../system/files';
import { HOME } from '../system/home';
import { INSTALLED_HOME, layoutOf, type Entry } from './layout';
import { hashOf, readManifest, readManifestAt, signatureOf, statusOf, writeManifest, type Manifest } from './manifest';

type Placed = Exclude<Entry, { kind: 'folder' }>;

/** Beside the original, so that setting it aside and putting it back are each one rename. Hidden from init.d. */
const setAsideName = (path: string): string => path.replace(/[^/]+$/, '.$&.before-unitrc');

class Installation {
  private readonly earlier?: Manifest;
  private readonly manifest: Manifest;
  /** It boots by runlevels of its own, as a machine that ran OpenRC does, and ours must not join them. */
  private readonly isSetUp: boolean;

  constructor(
    private readonly destination: string,
    private readonly terminal: Terminal,
  ) {
    this.earlier = readManifest(destination);
    this.manifest = structuredClone(this.earlier) ?? { version: 1, files: {}, folders: [], replaced: {} };
    this.isSetUp = this.earlier !== undefined || listFolder(this.real('/etc/runlevels/sysinit')).length > 0;
  }

  run(entries: Entry[], force: boolean): void {
    const placed = entries.filter((entry): entry is Placed => entry.kind !== 'folder' && !this.isAdmins(entry));
    const foreign = placed.filter((entry) => this.isForeign(entry));
    this.check(entries, foreign, force);
    try {
      this.makeFolders(INSTALLED_HOME);
      for (const entry of entries) this.makeFolders(entry.kind === 'folder' ? entry.path : dirname(entry.path));
      for (const entry of placed)
        explained(`cannot write ${this.real(entry.path)}`, () => this.place(entry, foreign.includes(entry)));
      this.removeObsolete(new Set(entries.map(({ path }) => path)));
    } finally {
      // Even after a failure, so that uninstall can undo as much as was done.
      if (exists(this.real(INSTALLED_HOME))) writeManifest(this.destination, this.manifest);
    }
  }

  private real(path: string): string {
    return join(this.destination, path);
  }

  /** Settings, runlevels, and a stock script that has been edited. */
  private isAdmins(entry: Placed): boolean {
    const present = entry.path.startsWith('/etc/') ? signatureOf(this.real(entry.path)) : undefined;
    if (entry.kind === 'link' && entry.initial) return this.isSetUp || present !== undefined;
    const ours = this.earlier?.files[entry.path];
    if (present === undefined || present === ours) return false;
    if (ours !== undefined) this.terminal.warn(`keeping ${entry.path}, which has been edited`);
    return ours !== undefined || (entry.kind === 'file' && Boolean(entry.settings));
  }

  private isForeign(entry: Placed): boolean {
    const present = signatureOf(this.real(entry.path));
    if (present === undefined || present === this.earlier?.files[entry.path]) return false;
    return !(this.earlier && entry.path.startsWith(`${INSTALLED_HOME}/`));
  }

  private check(entries: Entry[], foreign: Placed[], force: boolean): void {
    const folders = foreign.filter(({ path }) => statusOf(this.real(path))?.isDirectory());
    if (folders.length > 0)
      throw new UserError(`${this.real(folders[0]?.path ?? '')} is a folder; nothing was changed`);
    if (foreign.length > 0 && !force) {
      const list = foreign.map(({ path }) => `  ${this.real(path)}`).join('\n');
      throw new UserError(
        `these files are not unitrc's, so nothing was changed. With --force they are set aside, for uninstall to put back:\n${list}`,
      );
    }
    for (let folder of new Set(entries.map(({ kind, path }) => this.real(kind === 'folder' ? path : dirname(path))))) {
      while (!statusOf(folder)) folder = dirname(folder);
      if (!isDirectory(folder)) throw new UserError(`${folder} is not a folder; nothing was changed`);
      // An image's own absolute link, such as /sbin -> /usr/sbin, would lead onto this machine.
      if (exists(this.destination) && relative(realpathSync(this.destination), realpathSync(folder)).startsWith('..'))
        throw new UserError(`${folder} leads out of ${this.destination}; nothing was changed`);
      explained(`nothing was changed: cannot write to ${folder}`, () => accessSync(folder, constants.W_OK));
    }
  }

  private makeFolders(path: string): void {
    if (exists(this.real(path))) return;
    if (path !== '/') this.makeFolders(dirname(path));
    makeFolder(this.real(path));
    if (path !== '/' && !this.manifest.folders.includes(path)) this.manifest.folders.push(path);
  }

  /** By rename, so that a running system never meets half a file. */
  private place(entry: Placed, isForeign: boolean): void {
    const path = this.real(entry.path);
    const draft = `${dirname(path)}/.new.${process.pid}`;
    removeFile(draft);
    if (entry.kind === 'file') {
      copyFileSync(entry.source, draft, constants.COPYFILE_FICLONE);
      chmodSync(draft, statSync(entry.source).mode & 0o111 ? 0o755 : 0o644);
    } else {
      // Between real folders, since /sbin and /lib may be links into /usr.
      const between = (): string =>
        relative(
          realpathSync(dirname(path)),
          join(realpathSync(this.real(INSTALLED_HOME)), entry.target.slice(INSTALLED_HOME.length)),
        );
      symlinkSync(entry.literal ? entry.target : between(), draft);
    }
    if (isForeign) {
      renameSync(path, this.real((this.manifest.replaced[entry.path] = setAsideName(entry.path))));
      this.terminal.warn(`set ${path} aside as ${setAsideName(path)}`);
    }
    renameSync(draft, path);
    this.manifest.files[entry.path] = entry.kind === 'file' ? hashOf(path) : (signatureOf(path) as string);
  }

  /** What an earlier release installed and this one does not have. */
  private removeObsolete(current: Set<string>): void {
    for (const [path, signature] of Object.entries(this.manifest.files)) {
      if (current.has(path) || path.startsWith('/etc/') || signatureOf(this.real(path)) !== signature) continue;
      removeFile(this.real(path));
      delete this.manifest.files[path];
    }
  }
}

/** When this is an installed copy, its folder may also hold what OpenRC left there and what was set aside. */
function withoutStrangers(entries: Entry[]): Entry[] {
  const files = readManifestAt(`${HOME}/manifest.json`)?.files;
  if (!files) return entries;
  return entries.filter(
    ({ kind, path }) => kind === 'folder' || !path.startsWith(`${INSTALLED_HOME}/`) || path in files,
  );
}

export function installSystem(destination: string, { force = false, copyNode = false }, terminal: Terminal): void {
  new Installation(destination, terminal).run(withoutStrangers(layoutOf(copyNode)), force);
  terminal.info(`Installed unitrc under ${destination}`);
}
