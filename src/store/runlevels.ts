/** Runlevels are folders of links, since packages and image builds make them by hand. */
import { lstatSync, rmdirSync, symlinkSync, unlinkSync } from 'node:fs';
import { relative } from 'node:path';
import { explained, isDirectory, listFolder, makeFolder, tolerant, writeFile } from '../system/files';
import type { Root } from '../system/root';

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

  constructor(private readonly root: Root) {
    this.folder = `${root.home}/runlevels`;
  }

  /** Those that have a folder, sorted. */
  list(): string[] {
    return (this.names ??= listFolder(this.folder)
      .filter((name) => !name.startsWith('.') && isDirectory(`${this.folder}/${name}`))
      .sort());
  }

  exists(runlevel: string): boolean {
    return BUILT_IN.includes(runlevel) || this.list().includes(runlevel);
  }

  /** Its own links, dangling ones too, sorted. */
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
      for (const service of this.servicesIn(runlevel))
        runlevels.set(service, [...(runlevels.get(service) ?? []), runlevel]);
    return runlevels;
  }

  /** `name` is a service or a stacked runlevel. */
  holds(runlevel: string, name: string): boolean {
    return tolerant(() => lstatSync(this.linkOf(runlevel, name), { throwIfNoEntry: false })) !== undefined;
  }

  linkOf(runlevel: string, name: string): string {
    return `${this.folder}/${runlevel}/${name}`;
  }

  /** A project's links are relative, so that its folder can be moved. */
  add(runlevel: string, service: { name: string; path: string }): void {
    this.link(
      runlevel,
      service.name,
      this.root.kind === 'project' ? relative(`${this.folder}/${runlevel}`, service.path) : service.path,
    );
  }

  stack(runlevel: string, stacked: string): void {
    this.link(runlevel, stacked, `../${stacked}`);
  }

  remove(runlevel: string, name: string): void {
    explained(`cannot remove ${this.linkOf(runlevel, name)}`, () => unlinkSync(this.linkOf(runlevel, name)));
    this.contents.delete(runlevel);
  }

  /** The services that nothing may start. */
  masked(): Set<string> {
    return new Set(listFolder(`${this.root.home}/rc.masked`));
  }

  setMasked(service: string, masked: boolean): void {
    const folder = `${this.root.home}/rc.masked`;
    explained(`cannot change ${folder}/${service}`, () => {
      if (masked) {
        makeFolder(folder);
        writeFile(`${folder}/${service}`, '');
      } else {
        unlinkSync(`${folder}/${service}`);
        tolerant(() => rmdirSync(folder));
      }
    });
  }

  private link(runlevel: string, name: string, target: string): void {
    explained(`cannot make ${this.linkOf(runlevel, name)}`, () => {
      makeFolder(`${this.folder}/${runlevel}`);
      symlinkSync(target, this.linkOf(runlevel, name));
    });
    this.contents.delete(runlevel);
    this.names = undefined;
  }

  private read(runlevel: string): Contents {
    let contents = this.contents.get(runlevel);
    if (contents) return contents;
    const folder = `${this.folder}/${runlevel}`;
    const names = listFolder(folder)
      .filter((name) => !name.startsWith('.'))
      .sort();
    const stacked = names.filter((name) => this.list().includes(name) && isDirectory(`${folder}/${name}`));
    this.contents.set(runlevel, (contents = { services: names.filter((name) => !stacked.includes(name)), stacked }));
    return contents;
  }
}
