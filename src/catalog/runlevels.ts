/** Runlevels are folders of links, since packages and image builds make them by hand. */
import { rmdirSync, symlinkSync, unlinkSync } from 'node:fs';
import { relative } from 'node:path';
import { UserError } from '../model/errors';
import { append, memoize } from '../model/maps';
import { bestEffort, explained, isDirectory, listFolder, lstatOf, makeFolder, writeFile } from '../system/files';
import type { Leniency } from '../system/leniency';
import { isPassedOver } from '../roots/project-trust';
import type { Root } from '../roots/root';
import type { ServiceFiles } from './service-files';

/** These need no folder: git keeps no empty one. */
const BUILT_IN = ['sysinit', 'boot', 'default', 'single', 'shutdown'];

interface Contents {
  services: string[];
  stacked: string[];
}

export class Runlevels {
  private readonly folder: string;
  private readonly contents = new Map<string, Contents>();
  private names?: string[];

  constructor(
    private readonly root: Root,
    private readonly files: ServiceFiles,
    private readonly leniency: Leniency,
    /** The runlevel that holds a project file's services with no links. Undefined without a project file. */
    private readonly declaring: () => string | undefined,
  ) {
    this.folder = `${root.home}/runlevels`;
  }

  /** Those that have a folder or a project file's services, sorted. */
  list(): string[] {
    if (this.names) return this.names;
    const folders = this.namesIn(this.folder).filter((name) => this.isFolder(`${this.folder}/${name}`));
    this.names = [...new Set([...folders, this.declaring() ?? []].flat())].sort();
    return this.names;
  }

  exists(runlevel: string): boolean {
    return BUILT_IN.includes(runlevel) || this.list().includes(runlevel);
  }

  /** Its own services, dangling links too, sorted. */
  servicesIn(runlevel: string): string[] {
    return this.read(runlevel).services;
  }

  /** The runlevels stacked in it at any depth, the deepest first, and then itself. */
  stackOf(runlevel: string, seen = new Set<string>()): string[] {
    if (seen.has(runlevel)) return [];
    seen.add(runlevel);
    return [...this.read(runlevel).stacked.flatMap((stacked) => this.stackOf(stacked, seen)), runlevel];
  }

  /** With those of its stack. */
  membersOf(runlevel: string): string[] {
    return [...new Set(this.stackOf(runlevel).flatMap((each) => this.servicesIn(each)))];
  }

  /** For each service, the runlevels that link to it. */
  byService(): Map<string, string[]> {
    const runlevels = new Map<string, string[]>();
    for (const runlevel of this.list())
      for (const service of this.servicesIn(runlevel)) append(runlevels, service, runlevel);
    return runlevels;
  }

  /** `name` is a service or a stacked runlevel. */
  holds(runlevel: string, name: string): boolean {
    return this.declares(runlevel, name) || lstatOf(this.linkOf(runlevel, name)) !== undefined;
  }

  linkOf(runlevel: string, name: string): string {
    return `${this.folder}/${runlevel}/${name}`;
  }

  /** A project's links are relative, so that its folder can be moved. */
  add(runlevel: string, service: { name: string; path: string }): void {
    const target = this.root.kind === 'project' ? relative(`${this.folder}/${runlevel}`, service.path) : service.path;
    this.link(runlevel, service.name, target);
  }

  stack(runlevel: string, stacked: string): void {
    this.link(runlevel, stacked, `../${stacked}`);
  }

  remove(runlevel: string, name: string): void {
    if (this.declares(runlevel, name))
      throw new UserError(
        `the project file puts ${name} in runlevel ${runlevel}; 'enabled: no' in unitrc.yaml takes it out`,
      );
    this.requireOwn(this.linkOf(runlevel, name));
    explained(`cannot remove ${this.linkOf(runlevel, name)}`, () => unlinkSync(this.linkOf(runlevel, name)));
    this.contents.delete(runlevel);
  }

  /** The services that nothing may start. */
  masked(): Set<string> {
    const folder = `${this.root.home}/rc.masked`;
    const mayBeMasked = (name: string): boolean => bestEffort(() => lstatOf(`${folder}/${name}`) !== undefined) ?? true;
    // Only a shutdown goes on without the list, and it starts nothing but its own runlevel.
    return new Set(
      this.leniency.read(
        () => this.entriesOf(folder),
        () => this.membersOf('shutdown').filter(mayBeMasked),
      ),
    );
  }

  setMasked(service: string, masked: boolean): void {
    const folder = `${this.root.home}/rc.masked`;
    this.requireOwn(`${folder}/${service}`);
    explained(`cannot change ${folder}/${service}`, () => {
      if (masked) {
        makeFolder(folder);
        writeFile(`${folder}/${service}`, '');
      } else {
        unlinkSync(`${folder}/${service}`);
        bestEffort(() => rmdirSync(folder));
      }
    });
  }

  private entriesOf(folder: string): string[] {
    return listFolder(folder).filter((name) => !isPassedOver(this.root, `${folder}/${name}`));
  }

  /** A write there would have no effect, or would go wherever another user's link leads. */
  private requireOwn(path: string): void {
    if (isPassedOver(this.root, path))
      throw new UserError(`cannot change ${path}: it is another user's, or lies in their folder`);
  }

  private namesIn(folder: string): string[] {
    return this.leniency.read(
      () => this.entriesOf(folder).filter((name) => !name.startsWith('.')),
      () => [],
    );
  }

  private isFolder(path: string): boolean {
    return this.leniency.read(
      () => isDirectory(path),
      () => false,
    );
  }

  private declaredIn(runlevel: string): string[] {
    return runlevel === this.declaring() ? (this.files.project?.enabled() ?? []) : [];
  }

  private declares(runlevel: string, name: string): boolean {
    return this.declaredIn(runlevel).includes(this.files.withCopies([name])[0] ?? name);
  }

  private link(runlevel: string, name: string, target: string): void {
    this.requireOwn(this.linkOf(runlevel, name));
    explained(`cannot make ${this.linkOf(runlevel, name)}`, () => {
      makeFolder(`${this.folder}/${runlevel}`);
      symlinkSync(target, this.linkOf(runlevel, name));
    });
    this.contents.delete(runlevel);
    this.names = undefined;
  }

  private readonly read = memoize((runlevel: string): Contents => {
    const folder = `${this.folder}/${runlevel}`;
    const names = this.namesIn(folder).sort();
    const stacked = names.filter((name) => this.list().includes(name) && this.isFolder(`${folder}/${name}`));
    const linked = names.filter((name) => !stacked.includes(name));
    // A link may bear the name that stands for all the copies of a service.
    const services = new Set([...this.files.withCopies(linked), ...this.declaredIn(runlevel)]);
    return { services: [...services].sort(), stacked };
  }, this.contents);
}
