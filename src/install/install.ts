/**
 * `unitrc install`. It may be killed at any step: the commands then run the old release or the new one, and the
 * manifest already names all that was to be written, so that another install or an uninstall can finish the job.
 */
import { accessSync, constants, linkSync, realpathSync, renameSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { UserError } from '../model/errors';
import { VERSION } from '../model/version';
import type { Terminal } from '../report/terminal';
import { exists, explained, isDirectory, listFolder, makeFolder, removeFile, removeFolder } from '../system/files';
import { convertFlatLayout, hasFlatLayout } from './flat-layout';
import { INSTALLED_HOME, layoutOf, publicEntry, releaseParts, type Entry } from './layout';
import { InstallLock } from './lock';
import {
  hashOf,
  isOurs,
  readManifest,
  recordedPaths,
  signatureOf,
  statusOf,
  writeManifest,
  type Manifest,
} from './manifest';
import { recordNodeFlags } from './node-flags';
import { externalBuiltins, nodeParts, verifyRelease } from './node-runtime';
import { rehearse } from './rehearsal';
import { Releases, copyFile, flush, replaceWithLink, type Part } from './releases';

type Placed = Exclude<Entry, { kind: 'folder' }>;
type Link = Extract<Entry, { kind: 'link' }>;

/** Beside the original, so that putting it back is one rename. Hidden from init.d. */
const setAsideName = (path: string): string => path.replace(/[^/]+$/, '.$&.before-unitrc');

const isUnderHome = (path: string): boolean => path.startsWith(`${INSTALLED_HOME}/`);

class Installation {
  private readonly lock: InstallLock;
  private readonly manifest: Manifest;
  /** An earlier install got to its end. */
  private readonly isUpgrade: boolean;
  /** It boots by runlevels of its own, as a machine that ran OpenRC does, and ours must not join them. */
  private readonly isSetUp: boolean;
  private readonly releases: Releases;

  constructor(
    private readonly destination: string,
    private readonly terminal: Terminal,
  ) {
    this.lock = new InstallLock(destination);
    this.manifest = readManifest(destination) ?? { version: 1, files: {}, folders: [], replaced: {} };
    this.isUpgrade = Object.keys(this.manifest.files).length > 0;
    this.isSetUp = this.isUpgrade || listFolder(this.real('/etc/runlevels/sysinit')).length > 0;
    this.releases = new Releases(this.real(INSTALLED_HOME));
  }

  run(parts: Part[], force: boolean): void {
    const entries = layoutOf(parts);
    const placed = entries.filter((entry): entry is Placed => entry.kind !== 'folder' && !this.isAdmins(entry));
    const foreign = placed.filter((entry) => this.isForeign(entry));
    this.check(entries, foreign, force);

    this.makeFolders(INSTALLED_HOME);
    this.lock.create();
    for (const entry of entries) this.makeFolders(entry.kind === 'folder' ? entry.path : dirname(entry.path));
    writeManifest(this.destination, this.manifest);
    const release = this.stage(parts);
    if (hasFlatLayout(this.manifest)) convertFlatLayout(this.destination, this.manifest, this.releases);
    this.announce(placed, foreign);

    // On an upgrade the links go first, so that the new release finds all its names. They lead through `current`.
    const isWorking = this.releases.current !== undefined;
    const early = placed.filter(({ path }) => isWorking && isUnderHome(path));
    this.placeAll(early, foreign);
    this.releases.activate(release, isWorking || this.destination === '/');
    const late = placed.filter((entry) => !early.includes(entry));
    this.placeAll(late, foreign);
    this.finish(entries);

    const problem = rehearse(release);
    if (problem) this.terminal.warn(`a trial run failed, so the first commands will be slower: ${problem}`);
    this.releases.prune();
  }

  private real(path: string): string {
    return join(this.destination, path);
  }

  /** Settings, runlevels, and a stock script that has been edited. */
  private isAdmins(entry: Placed): boolean {
    const present = entry.path.startsWith('/etc/') ? signatureOf(this.real(entry.path)) : undefined;
    if (entry.kind === 'link' && entry.initial) {
      const wasPlanned = this.manifest.pending?.[entry.path] !== undefined;
      return wasPlanned
        ? present !== undefined && !isOurs(this.manifest, entry.path, present)
        : this.isSetUp || present !== undefined;
    }
    if (present === undefined || isOurs(this.manifest, entry.path, present)) return false;
    const wasOurs = entry.path in this.manifest.files;
    if (wasOurs) this.terminal.warn(`keeping ${entry.path}, which has been edited`);
    return wasOurs || (entry.kind === 'file' && Boolean(entry.settings));
  }

  private isForeign({ path }: Placed): boolean {
    const present = signatureOf(this.real(path));
    if (present === undefined || isOurs(this.manifest, path, present)) return false;
    return !(isUnderHome(path) && path in this.manifest.files);
  }

  private check(entries: Entry[], foreign: Placed[], force: boolean): void {
    const folders = foreign.filter(({ path }) => statusOf(this.real(path))?.isDirectory());
    if (folders.length > 0)
      throw new UserError(`${this.real(folders[0]?.path ?? '')} is a folder; nothing was changed`);
    // Files under /lib/rc that a later release needs are covered by the consent that the first install had.
    const unasked = foreign.filter(({ path }) => !(this.isUpgrade && isUnderHome(path)));
    if (unasked.length > 0 && !force) {
      const list = unasked.map(({ path }) => `  ${this.real(path)}`).join('\n');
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

  private stage(parts: Part[]): string {
    const release = explained(`cannot write to ${this.real(INSTALLED_HOME)}`, () => this.releases.add(VERSION, parts));
    try {
      recordNodeFlags(`${release}/cache`);
      verifyRelease(release);
      return release;
    } catch (error) {
      this.releases.discard(release);
      throw error;
    }
  }

  /** Between real folders, since /sbin and /lib may be links into /usr. */
  private targetOf({ path, target, literal }: Link): string {
    if (literal) return target;
    const home = realpathSync(this.real(INSTALLED_HOME));
    return relative(realpathSync(dirname(this.real(path))), join(home, target.slice(INSTALLED_HOME.length)));
  }

  private signatureFor(entry: Placed): string {
    return entry.kind === 'file' ? hashOf(entry.source) : `link:${this.targetOf(entry)}`;
  }

  /** Records what is about to be written before any of it is. */
  private announce(placed: Placed[], foreign: Placed[]): void {
    const pending = (this.manifest.pending ??= {});
    for (const entry of placed) (pending[entry.path] ??= []).push(this.signatureFor(entry));
    for (const { path } of foreign) this.manifest.replaced[path] = setAsideName(path);
    writeManifest(this.destination, this.manifest);
  }

  private placeAll(entries: Placed[], foreign: Placed[]): void {
    for (const entry of entries)
      explained(`cannot write ${this.real(entry.path)}`, () => this.place(entry, foreign.includes(entry)));
  }

  /** By rename, so that a running system never finds the path missing, or half a file there. */
  private place(entry: Placed, isForeign: boolean): void {
    const path = this.real(entry.path);
    const signature = this.signatureFor(entry);
    if (isForeign) {
      removeFile(setAsideName(path));
      linkSync(path, setAsideName(path));
      this.terminal.warn(`set ${path} aside as ${setAsideName(path)}`);
    }
    if (entry.kind === 'link') {
      replaceWithLink(path, this.targetOf(entry));
    } else if (isForeign || signatureOf(path) !== signature) {
      const draft = `${dirname(path)}/.new.unitrc`;
      removeFile(draft);
      copyFile(entry.source, draft);
      if (statusOf(path)) flush(draft);
      renameSync(draft, path);
    }
    this.manifest.files[entry.path] = signature;
  }

  private finish(entries: Entry[]): void {
    const cache = publicEntry('cache');
    this.removeObsolete(new Set([...entries, cache].map(({ path }) => path)));
    // OpenRC's scripts may have a folder of that name, and nothing of ours depends on the link.
    if (!statusOf(this.real(cache.path))) {
      this.announce([cache], []);
      this.place(cache, false);
    } else if (signatureOf(this.real(cache.path)) === this.signatureFor(cache)) {
      this.manifest.files[cache.path] = this.signatureFor(cache);
    }
    delete this.manifest.pending;
    writeManifest(this.destination, this.manifest);
  }

  /** What an earlier release installed and this one does not have. */
  private removeObsolete(current: Set<string>): void {
    for (const path of recordedPaths(this.manifest)) {
      if (current.has(path) || path.startsWith('/etc/')) continue;
      const present = signatureOf(this.real(path));
      if (present !== undefined && !isOurs(this.manifest, path, present)) continue;
      removeFile(this.real(path));
      delete this.manifest.files[path];
    }
    const isObsolete = (folder: string): boolean => isUnderHome(folder) && !current.has(folder);
    const removable = (folder: string): boolean => isObsolete(folder) || folder === `${INSTALLED_HOME}/cache`;
    for (const folder of this.manifest.folders.toReversed())
      if (removable(folder) && removeFolder(this.real(folder)))
        this.manifest.folders = this.manifest.folders.filter((other) => other !== folder);
  }
}

export function installSystem(destination: string, { force = false, linkNode = false }, terminal: Terminal): void {
  const parts = [...releaseParts(), ...nodeParts(linkNode)];
  new Installation(destination, terminal).run(parts, force);
  const external = linkNode ? [] : externalBuiltins();
  if (external.length > 0)
    terminal.warn(
      `this Node cannot start without ${external.join(', ')}. Keep their packages, or install with a Node from nodejs.org`,
    );
  terminal.info(`Installed unitrc under ${destination}`);
}
