/** What an install would do, worked out without changing anything. */
import { realpathSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { UserError } from '../model/errors';
import { isPowerCommand } from '../model/programs';
import { exists, ifPresent, isDirectory, lstatOf } from '../system/files';
import { Diversions } from './diversions';
import { Dpkg } from './dpkg';
import {
  INSTALLED_HOME,
  hookEntries,
  isInOpenrcFolder,
  isUnderHome,
  layoutOf,
  releaseParts,
  type Entry,
} from './layout';
import { isOurs, readManifest, recordedPaths, signatureOf, type Manifest } from './manifest';
import { nodeParts } from './node-runtime';
import { powerCommandEntries } from './power-commands';
import { hashOf, type Part } from './releases';
import { isRunlevelLink, stockEntries } from './stock';

export type Placed = Exclude<Entry, { kind: 'folder' }>;

export interface InstallOptions {
  force?: boolean;
  linkNode?: boolean;
  /** Unset, the stock services come only where there is no other boot. */
  stockServices?: boolean;
  /** A package manager is at work, and holds its lock. */
  fromHook?: boolean;
}

export class InstallPlan {
  readonly manifest: Manifest;
  /** What the new release holds. */
  readonly parts: Part[];
  readonly entries: Entry[];
  /** The files and links to write. */
  readonly placed: Placed[];
  /** Those of them that have someone else's file in their place. */
  readonly foreign: Placed[];
  /** Other packages' files that only --force may replace. */
  readonly needingForce: Placed[];
  /** Our files in /etc that the admin has changed, and that therefore stay. */
  readonly edited: string[];
  readonly dpkg: Dpkg;
  readonly diversions: Diversions;
  /** The paths that dpkg owns and does not divert yet. */
  readonly toDivert: string[];

  constructor(
    readonly destination: string,
    { stockServices, linkNode }: InstallOptions,
  ) {
    const manifest = readManifest(destination) ?? { version: 1, files: {}, folders: [], replaced: {} };
    this.manifest = manifest;
    this.parts = [...releaseParts(), ...nodeParts(linkNode)];
    this.dpkg = new Dpkg(destination);
    this.diversions = new Diversions(this.dpkg);
    this.entries = [
      ...layoutOf(this.parts, destination),
      ...hookEntries(this.dpkg),
      ...powerCommandEntries(destination),
      ...stockEntries(destination, manifest, stockServices),
    ];
    const files = this.entries.filter((entry) => entry.kind !== 'folder');
    const admins = files.filter((entry) => this.isAdmins(entry));
    this.edited = admins.map(({ path }) => path).filter((path) => path in manifest.files && !isRunlevelLink(path));
    this.placed = files.filter((entry) => !admins.includes(entry));
    this.foreign = this.placed.filter((entry) => this.isForeign(entry));
    const isUpgrade = Object.keys(manifest.files).length > 0;
    this.needingForce = this.foreign.filter(
      ({ path }) => !(path in manifest.files || (isUpgrade && (isUnderHome(path) || isInOpenrcFolder(path)))),
    );
    // dpkg cannot divert a configuration file, and another init's package is welcome to its reboot.
    this.toDivert = this.diversions.needed(
      this.placed.map(({ path }) => path).filter((path) => !path.startsWith('/etc/') && !isPowerCommand(path)),
    );
  }

  real(path: string): string {
    return join(this.destination, path);
  }

  /** Whether dpkg diverts the path, or is about to. */
  isDpkgs(path: string): boolean {
    return this.diversions.has(path) || this.toDivert.includes(path);
  }

  /** The folders that the entries go into. */
  get folders(): string[] {
    return [...new Set(this.entries.map(({ kind, path }) => (kind === 'folder' ? path : dirname(path))))];
  }

  /** What an earlier release installed and this one does not have. */
  get obsolete(): string[] {
    const current = new Set(this.entries.map(({ path }) => path));
    return recordedPaths(this.manifest).filter((path) => !current.has(path) && !path.startsWith('/etc/'));
  }

  /** Between real folders, since /sbin and /lib may be links into /usr. Both must exist. */
  targetOf({ path, target, literal }: Extract<Entry, { kind: 'link' }>): string {
    if (literal) return target;
    const home = realpathSync(this.real(INSTALLED_HOME));
    return relative(realpathSync(dirname(this.real(path))), join(home, target.slice(INSTALLED_HOME.length)));
  }

  signatureFor(entry: Placed): string {
    return entry.kind === 'file' ? hashOf(entry.source) : `link:${this.targetOf(entry)}`;
  }

  /** Throws for what no flag can overcome. Returns the existing folders that must be writable. */
  checkPaths(): string[] {
    const { destination } = this;
    const inTheWay = this.foreign.find(({ path }) => lstatOf(this.real(path))?.isDirectory());
    if (inTheWay) throw new UserError(`${this.real(inTheWay.path)} is a folder; nothing was changed`);
    return this.folders.map((path) => {
      let folder = this.real(path);
      while (!lstatOf(folder)) folder = dirname(folder);
      if (!isDirectory(folder)) throw new UserError(`${folder} is not a folder; nothing was changed`);
      // An image's own absolute link, such as /sbin -> /usr/sbin, would lead onto this machine.
      if (exists(destination) && relative(realpathSync(destination), realpathSync(folder)).startsWith('..'))
        throw new UserError(`${folder} leads out of ${destination}; nothing was changed`);
      return folder;
    });
  }

  holdsAnothers(path: string): boolean {
    const present = signatureOf(this.real(path));
    return present !== undefined && !isOurs(this.manifest, path, present);
  }

  /** Settings, runlevels, and a stock script that has been edited. */
  private isAdmins(entry: Placed): boolean {
    const { path } = entry;
    if (!path.startsWith('/etc/') || !this.holdsAnothers(path)) return false;
    return path in this.manifest.files || isRunlevelLink(path) || (entry.kind === 'file' && Boolean(entry.settings));
  }

  private isForeign(entry: Placed): boolean {
    const { path } = entry;
    // The manifest may not know a link of ours, if it was lost and made anew.
    const isAlreadyOurLink = (): boolean =>
      entry.kind === 'link' &&
      !path.startsWith('/etc/') &&
      signatureOf(this.real(path)) === ifPresent(path, () => this.signatureFor(entry));
    // Once it is diverted, the package's file is the one that was set aside.
    if (!this.holdsAnothers(path) || this.diversions.has(path) || isAlreadyOurLink()) return false;
    return !(isUnderHome(path) && path in this.manifest.files) || isInOpenrcFolder(path);
  }
}
