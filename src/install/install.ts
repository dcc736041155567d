/**
 * `unitrc install`. It may be killed at any step: the commands then run the old release or the new one, and the
 * manifest already names all that was to be written, so that another install or an uninstall can finish the job.
 */
import { accessSync, constants, linkSync } from 'node:fs';
import { dirname } from 'node:path';
import { UserError } from '../model/errors';
import { isPowerCommand } from '../model/programs';
import { VERSION } from '../model/version';
import type { Terminal } from '../report/terminal';
import { exists, explained, makeFolder, removeFile, removeFolder } from '../system/files';
import { adviceFor } from './advice';
import { INSTALLED_HOME, isUnderHome, releaseParts } from './layout';
import { InstallLock } from './lock';
import {
  emptyManifest,
  isOurs,
  readManifest,
  setAsideName,
  signatureOf,
  statusOf,
  writeManifest,
  type Manifest,
} from './manifest';
import { recordNodeFlags } from './node-flags';
import { nodeParts, verifyRelease } from './node-runtime';
import { InstallPlan, type InstallOptions, type Placed } from './plan';
import { warmCaches } from './warm-caches';
import { Releases, copyFile, flush, replaceInstalled, replaceWithLink, type Part } from './releases';

class Installation {
  private readonly lock: InstallLock;
  private readonly manifest: Manifest;
  private readonly plan: InstallPlan;
  private readonly releases: Releases;

  constructor(
    private readonly destination: string,
    private readonly parts: Part[],
    private readonly options: InstallOptions,
    private readonly terminal: Terminal,
  ) {
    this.lock = new InstallLock(destination);
    this.manifest = readManifest(destination) ?? emptyManifest();
    this.plan = new InstallPlan(destination, this.manifest, parts, options);
    this.releases = new Releases(this.real(INSTALLED_HOME));
  }

  run(): void {
    const { placed, edited, folders } = this.plan;
    for (const path of edited) this.terminal.warn(`keeping ${path}, which has been edited`);
    this.check();

    this.makeFolders(INSTALLED_HOME);
    this.lock.create();
    for (const folder of folders) this.makeFolders(folder);
    writeManifest(this.destination, this.manifest);
    const release = this.stage(this.parts);
    this.forgetRemovedPackages();
    this.announce(placed);

    // On an upgrade the links go first, so that the new release finds all its names. They lead through `current`.
    const isWorking = this.releases.current !== undefined;
    const early = placed.filter(({ path }) => isWorking && isUnderHome(path));
    this.placeAll(early);
    this.releases.activate(release, isWorking || this.destination === '/');
    const late = placed.filter((entry) => !early.includes(entry));
    this.placeAll(late);
    this.finish();

    const problem = warmCaches(release);
    if (problem) this.terminal.warn(`a trial run failed, so the first commands will be slower: ${problem}`);
    this.releases.prune();
    for (const advice of adviceFor(this.plan)) this.terminal.warn(advice);
  }

  private real(path: string): string {
    return this.plan.real(path);
  }

  private check(): void {
    const folders = this.plan.checkPaths();
    if (this.plan.needingForce.length > 0 && !this.options.force) {
      const list = this.plan.needingForce.map(({ path }) => `  ${this.real(path)}`).join('\n');
      throw new UserError(
        `these files are not unitrc's, so nothing was changed. With --force they are set aside, for uninstall to put back:\n${list}`,
      );
    }
    for (const folder of folders)
      explained(`nothing was changed: cannot write to ${folder}`, () => accessSync(folder, constants.W_OK));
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

  /** Our file went with the package that owned its path, so what we set aside is of a package that is gone. */
  private forgetRemovedPackages(): void {
    const { files, replaced } = this.manifest;
    for (const [path, kept] of Object.entries(replaced)) {
      const isDpkgs = this.plan.diversions.has(path) || this.plan.toDivert.includes(path);
      if (!(path in files) || path.startsWith('/etc/') || statusOf(this.real(path)) || isDpkgs) continue;
      delete replaced[path];
      this.terminal.warn(`${path} had been removed, so an uninstall will not put ${this.real(kept)} back`);
    }
  }

  /** Records what is about to be written before any of it is. */
  private announce(placed: Placed[]): void {
    const { foreign, toDivert, diversions } = this.plan;
    const pending = (this.manifest.pending ??= {});
    for (const entry of placed) (pending[entry.path] ??= []).push(this.plan.signatureFor(entry));
    for (const entry of placed)
      if (foreign.includes(entry) || toDivert.includes(entry.path) || diversions.has(entry.path))
        this.manifest.replaced[entry.path] = setAsideName(entry.path);
    this.manifest.stockServices = this.options.stockServices ?? this.manifest.stockServices;
    writeManifest(this.destination, this.manifest);
  }

  private placeAll(entries: Placed[]): void {
    for (const entry of entries) explained(`cannot write ${this.real(entry.path)}`, () => this.place(entry));
  }

  /** By rename, so that a running system never finds the path missing, or half a file there. */
  private place(entry: Placed): void {
    const isForeign = this.plan.foreign.includes(entry);
    const diverts = this.plan.toDivert.includes(entry.path);
    const path = this.real(entry.path);
    const signature = this.plan.signatureFor(entry);
    if (isForeign) {
      removeFile(setAsideName(path));
      linkSync(path, setAsideName(path));
      if (!diverts) this.terminal.warn(`set ${path} aside as ${setAsideName(path)}`);
    }
    if (diverts) {
      this.plan.diversions.add(entry.path);
      this.terminal.info(`diverted ${path} to ${setAsideName(path)}`);
    }
    if (entry.kind === 'link') {
      replaceWithLink(path, this.plan.targetOf(entry));
    } else if (isForeign || signatureOf(path) !== signature) {
      replaceInstalled(path, (draft) => {
        copyFile(entry.source, draft);
        if (statusOf(path)) flush(draft);
      });
    }
    this.manifest.files[entry.path] = signature;
  }

  private finish(): void {
    this.removeObsolete();
    delete this.manifest.pending;
    writeManifest(this.destination, this.manifest);
  }

  private removeObsolete(): void {
    for (const path of this.plan.obsolete) {
      const present = signatureOf(this.real(path));
      const isAnothers = present !== undefined && !isOurs(this.manifest, path, present);
      if (!isAnothers) removeFile(this.real(path));
      if (!isAnothers || isPowerCommand(path)) delete this.manifest.files[path];
    }
    const current = new Set(this.plan.folders);
    const isObsolete = (folder: string): boolean => isUnderHome(folder) && !current.has(folder);
    for (const folder of this.manifest.folders.toReversed())
      if (isObsolete(folder) && removeFolder(this.real(folder)))
        this.manifest.folders = this.manifest.folders.filter((other) => other !== folder);
  }
}

export function installSystem(destination: string, options: InstallOptions, terminal: Terminal): void {
  const { linkNode = false } = options;
  const parts = [...releaseParts(), ...nodeParts(linkNode)];
  new Installation(destination, parts, options, terminal).run();
  terminal.info(`Installed unitrc under ${destination}`);
}
