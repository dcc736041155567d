/** Where services and their settings are on disk, and whether they have changed. */
import { readdirSync, realpathSync } from 'node:fs';
import { basename, dirname, resolve } from 'node:path';
import { noSuchService } from '../formats/suggest';
import { UserError } from '../model/errors';
import { indexByName, memoize } from '../model/maps';
import { widthOf } from '../report/columns';
import { digest } from '../system/bytes';
import {
  bestEffort,
  foldersBelow,
  ifPermitted,
  ifPresent,
  isDirectory,
  readLink,
  stampOf,
  stampWithEntries,
} from '../system/files';
import { isPassedOver } from '../roots/project-trust';
import type { Root } from '../roots/root';
import { publishedServices } from './deptree-cache';
import { fileAt, findInInitFolder, isValidName, listInitFolder, type ServiceFile } from './init-folder';
import { projectFileOf } from '../roots/discovery';
import { ProjectFile } from './project-file';

export { isValidName, type ServiceFile };

const MOST_LINKS = 40;

/** A link into an init.d, such as rc2.d/S01name, stands for that service. One inside init.d is a service of its own. */
export function servicePath(given: string): string {
  let path: string | undefined = resolve(given);
  for (let links = 0; path !== undefined && links < MOST_LINKS; links++) {
    const folder: string = dirname(path);
    if (basename(folder) === 'init.d') return path;
    const target = readLink(path);
    path = target && resolve(ifPresent(folder, (path) => realpathSync(path)) ?? folder, target);
  }
  return resolve(given);
}

export class ServiceFiles {
  readonly project?: ProjectFile;
  private readonly otherProject = memoize((path: string) => new ProjectFile(path));
  /** Where two have a service of one name, the later one wins, and the project file wins over all. */
  private readonly initFolders: string[];

  constructor(private readonly root: Root) {
    this.initFolders = root.configFolders.map((folder) => `${folder}/init.d`);
    // A login links `user.NAME` there, whether through rc-session or OpenRC's pam_openrc.so.
    if (root.kind === 'system') this.initFolders.unshift(`${root.run}/init.d`);
    const path = projectFileOf(root);
    if (path !== undefined) this.project = new ProjectFile(path, () => publishedServices(root));
  }

  /** Sorted by name. */
  list(): ServiceFile[] {
    const listed = this.initFolders.flatMap(listInitFolder).concat(this.project?.list() ?? []);
    const files = indexByName(listed.filter(({ path }) => this.counts(path)));
    return [...files.keys()].sort().map((name) => files.get(name) as ServiceFile);
  }

  /** Only for lining up output. */
  longestName(): number {
    return (bestEffort(() => this.list()) ?? []).reduce((width, { name }) => Math.max(width, widthOf(name)), 0);
  }

  /** Call it before saying that a service does not exist: a project file that cannot be read may define it. */
  requireReadable(): void {
    const problems = this.project?.problems() ?? [];
    if (problems.length > 0) throw new UserError(problems.join('\n'));
  }

  find(name: string): ServiceFile | undefined {
    const found = [...this.initFolders.map((folder) => findInInitFolder(folder, name)), this.project?.find(name)];
    return found.findLast((file) => file && this.counts(file.path));
  }

  /** Empty unless the name stands for the copies of a service. */
  copiesOf(name: string): ServiceFile[] {
    return this.project?.copiesOf(name) ?? [];
  }

  /** The service of that name, or else its copies. */
  named(name: string): ServiceFile[] {
    const copies = this.copiesOf(name);
    return copies.length > 0 ? copies : [this.find(name) ?? []].flat();
  }

  /** The names, with one that stands for copies replaced by theirs. */
  withCopies(names: string[]): string[] {
    return names.flatMap((name) => {
      const copies = this.copiesOf(name);
      return copies.length > 0 ? copies.map((copy) => copy.name) : [name];
    });
  }

  /** The services that the names stand for, each once. Each must have a file, or be one of `alsoKnown`. */
  requireKnown(names: string[], alsoKnown: string[] = []): string[] {
    const services = [...new Set(this.withCopies(names))];
    const unknown = services.find((name) => !alsoKnown.includes(name) && !this.find(name));
    if (unknown === undefined) return services;
    this.requireReadable();
    throw noSuchService(unknown, [...this.names(), ...alsoKnown]);
  }

  /** All that a user may call a service by, for suggestions. */
  names(): string[] {
    return [...new Set(this.list().flatMap(({ name, copyOf }) => [copyOf ?? name, name]))];
  }

  /** By its name, unless it is the root's own, which may have any. */
  isProjectFile(path: string): boolean {
    const isNamedSo = /^(Procfile(\..+)?|unitrc(\..+)?\.yaml)$/.test(basename(path));
    return path === this.project?.path || (isNamedSo && basename(dirname(path)) !== 'init.d');
  }

  /** It need not be the root's own file. It may be one that is being linted, or an earlier release's that still runs. */
  projectFileAt(path: string): ProjectFile {
    return this.project?.path === path ? this.project : this.otherProject(path);
  }

  /** A script named by its path: the service of init.d that it is, or else one of its own. */
  at(given: string): ServiceFile | undefined {
    const path = servicePath(given);
    const file = isValidName(basename(path)) ? fileAt(basename(path), path) : undefined;
    const listed = file && this.find(file.name);
    return listed?.stamp === file?.stamp ? listed : file;
  }

  /** The conf.d files of a service, in the order in which they are loaded. */
  confFiles({ name, path }: { name: string; path: string }, runlevel?: string): string[] {
    const folder = path.slice(0, path.lastIndexOf('/'));
    const isOwn = this.initFolders.includes(folder) || path === this.project?.path;
    if (!isOwn && basename(folder) !== 'init.d') return [];
    const dot = name.indexOf('.');
    const files: string[] = [];
    for (const home of isOwn ? this.root.configFolders : [dirname(folder)]) {
      for (const stem of dot > 0 ? [name.slice(0, dot), name] : [name]) {
        const file = `${home}/conf.d/${stem}`;
        const isThere = (path: string): boolean => fileAt(stem, path) !== undefined && this.counts(path);
        if (runlevel && isThere(`${file}.${runlevel}`)) files.push(`${file}.${runlevel}`);
        else if (isThere(file)) files.push(file);
      }
    }
    return files;
  }

  /** The names in conf.d. With many services, one listing saves a system call for each service that has no settings. */
  confNames(): Set<string> | undefined {
    const listings = this.confFolders().map((folder) => bestEffort(() => readdirSync(folder)));
    return listings.every((names) => names !== undefined) ? new Set(listings.flat()) : undefined;
  }

  /** Of a service's own file and its conf.d files. The stored one goes on with `watchedStamp`. */
  fingerprint(file: ServiceFile, confNames?: Set<string>): string {
    let fingerprint = `${file.path} ${file.stamp}`;
    const mayHaveSettings = !confNames || confNames.has(file.name) || file.name.includes('.');
    if (mayHaveSettings) for (const path of this.confFiles(file)) fingerprint += ` ${stampOf(path)}`;
    return `${fingerprint};`;
  }

  /** Changes with any file of init.d or conf.d, which is when OpenRC reads every script again. */
  surroundings(): string {
    const folders = [...this.initFolders, ...this.confFolders()];
    return digest(folders.map((folder) => Buffer.from(stampWithEntries(folder) ?? '')));
  }

  /**
   * The conf.d folders that are there now, since a service may make or mount one. One that cannot be looked at is
   * kept, so that the error comes when a service's settings are read.
   */
  private confFolders(): string[] {
    const folders = this.root.configFolders.map((home) => `${home}/conf.d`);
    return folders.filter((folder) => bestEffort(() => isDirectory(folder)) ?? true);
  }

  private counts(path: string): boolean {
    return !isPassedOver(this.root, path);
  }
}

/** The stamps of a file, or of a folder and all below it. */
function stampsBelow(top: string): string {
  if (!isDirectory(top)) return stampOf(top) ?? 'none';
  const folders = foldersBelow(top, ifPermitted);
  return digest(folders.map((folder) => Buffer.from(ifPermitted(folder, stampWithEntries) ?? '')));
}

/** Of the files and folders that a service's `config` lines name. */
export function watchedStamp(watched: string[] = []): string {
  return watched.map((path) => stampsBelow(path)).join(' ');
}
