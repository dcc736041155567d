/**
 * Tells when a file that matches some patterns is written, made, renamed or removed. It remembers what each file was
 * like, and an event only says where to look again. So a chmod is no change, and `recheck` makes up for lost events.
 */
import { lstatSync, readdirSync, statSync, type BigIntStats } from 'node:fs';
import { dirname, join } from 'node:path';
import { parseMounted } from '../../formats/fstab';
import { codeOf } from '../../model/errors';
import { LIMITS } from '../../model/limits';
import type { Cancel } from '../../system/clock';
import { bestEffort, ifPermitted, readLink, readOptional } from '../../system/files';
import { causeOf } from '../../system/native';
import { identityOf, type PathEvents } from './path-events';
import { namesBelow, type WatchPatterns } from './watch-patterns';

/** The kernel's own limit. */
const MOST_LINKS = 40;

interface Entry {
  /** As the patterns spell it. */
  path: string;
  /** With no link in it. */
  real: string;
  parent?: Entry;
  /** What a file is like, or which folder it is. Unset while there is neither. */
  stamp?: string;
  /** For a folder. */
  inner?: Map<string, Entry>;
  stopListening?: Cancel;
  /** The watches on each step of the way to a link's target or a pattern's base, and on a file at its end. */
  route?: Cancel[];
}

export interface TreeEvents {
  changed(path: string, real: string): void;
  /** `trouble` has been set. */
  troubled(): void;
}

function mountPoints(): Set<string> {
  const mounts = parseMounted(bestEffort(() => readOptional('/proc/self/mounts')) ?? '');
  return new Set(mounts.map(({ point }) => point));
}

export class TreeWatch {
  /** Why some changes go unnoticed. */
  trouble?: string;
  private readonly bases: Map<string, Entry>;
  private folders = 0;
  private mounts = new Set<string>();

  constructor(
    private readonly patterns: WatchPatterns,
    private readonly hints: PathEvents,
    private readonly events: TreeEvents,
  ) {
    this.bases = new Map(patterns.bases.map((path) => [path, { path, real: path }]));
  }

  /** Looks at every file, and tries again to watch what it could not. To the first call, all files are new. */
  recheck(): void {
    this.trouble = undefined;
    this.mounts = mountPoints();
    for (const base of this.bases.values()) this.look(base, true);
  }

  close(): void {
    for (const base of this.bases.values()) this.forget(base);
  }

  private look(entry: Entry, isDeep = false): void {
    this.reporting(entry.path, () => {
      const status = this.reach(entry);
      const isFolder = status?.isDirectory() && this.mayEnter(entry, identityOf(status));
      const isFile = status?.isFile() && this.patterns.matches(entry.path);
      const stamp =
        status &&
        (isFolder ? identityOf(status) : isFile ? `${status.ino} ${status.size} ${status.mtimeNs}` : undefined);
      const isNew = stamp !== entry.stamp;
      const wasFile = entry.stamp !== undefined && !entry.inner;
      if (isNew) this.leave(entry);
      entry.stamp = stamp;
      if (isNew && (isFile || wasFile)) this.events.changed(entry.path, entry.real);
      if (isFolder && (isNew || isDeep)) this.enter(entry);
    });
  }

  /** The status of what the path leads to. A write through a link or a mount shows only where the file really is. */
  private reach(entry: Entry): BigIntStats | undefined {
    const { parent, path } = entry;
    const statusBy = (stat: typeof statSync) =>
      ifPermitted(path, () => stat(path, { bigint: true, throwIfNoEntry: false }));
    const earlier = entry.route;
    entry.route = undefined;
    try {
      const name = path.slice(path.lastIndexOf('/') + 1);
      if (parent) entry.real = join(parent.real, name);
      const own = parent && statusBy(lstatSync);
      if (parent && !own?.isSymbolicLink() && !(own && this.mounts.has(entry.real))) return own;
      if (!this.follow(entry, parent?.real ?? '/', parent ? name : path)) return undefined;
      const status = statusBy(statSync);
      if (status?.isFile()) this.listenOnRoute(entry, entry.real);
      return parent && this.patterns.isIgnored(entry.real) ? undefined : status;
    } finally {
      for (const stop of earlier ?? []) stop();
    }
  }

  /** Resolves a path as the kernel does, and listens at each step. False for links that go round in a circle. */
  private follow(entry: Entry, from: string, path: string): boolean {
    const names = path.split('/');
    entry.real = from;
    for (let name, links = 0; (name = names.shift()) !== undefined;) {
      const next = join(entry.real, name);
      if (name !== '..' && next !== entry.real) this.listenOnRoute(entry, dirname(next), name);
      const target = bestEffort(() => readLink(next));
      if (target === undefined) entry.real = next;
      else if (++links > MOST_LINKS) return false;
      else names.unshift(...target.split('/'));
      if (target?.startsWith('/')) entry.real = '/';
    }
    return true;
  }

  private listenOnRoute(entry: Entry, path: string, name?: string): void {
    const route = (entry.route ??= []);
    const hear = (): void => void (entry.route === route && this.look(entry));
    this.reporting(path, () => ifPermitted(path, () => route.push(this.hints.listen(path, hear, name))));
  }

  /** Not by a link that leads back up. */
  private mayEnter({ path, real, parent }: Entry, identity: string): boolean {
    for (let above = parent; above; above = above.parent)
      if (above.stamp === identity || (above === parent && namesBelow(real, above.real))) return false;
    return this.patterns.mayMatchInside(path);
  }

  private enter(folder: Entry): void {
    const inner = (folder.inner ??= new Map<string, Entry>());
    if (!folder.stopListening && this.folders >= LIMITS.watchedFolders)
      return this.giveUp(`its patterns cover more than the limit of ${LIMITS.watchedFolders} folders`);
    // Watched before it is listed, so that no file falls between the two.
    this.reporting(folder.path, () => {
      if (folder.stopListening) return;
      const hear = (name: string): void => void (folder.inner === inner && this.lookInside(folder, name));
      folder.stopListening = this.hints.listen(folder.path, hear);
      this.folders++;
    });
    const names = ifPermitted(folder.path, (path) => readdirSync(path)) ?? [];
    for (const name of new Set([...inner.keys(), ...names])) this.lookInside(folder, name, true);
  }

  private lookInside(parent: Entry, name: string, isDeep = false): void {
    const path = join(parent.path, name);
    if (this.bases.has(path) || !(this.patterns.matches(path) || this.patterns.mayMatchInside(path))) return;
    const entry = parent.inner?.get(name) ?? { path, real: path, parent };
    this.look(entry, isDeep);
    if (entry.stamp === undefined && !entry.route) parent.inner?.delete(name);
    else parent.inner?.set(name, entry);
  }

  /** The files of a folder go with it. */
  private leave(folder: Entry): void {
    if (folder.stopListening) this.folders--;
    folder.stopListening?.();
    for (const entry of folder.inner?.values() ?? []) {
      if (entry.stamp !== undefined && !entry.inner) this.events.changed(entry.path, entry.real);
      this.forget(entry);
    }
    folder.inner = folder.stopListening = undefined;
  }

  private forget(entry: Entry): void {
    this.leave(entry);
    for (const stop of entry.route ?? []) stop();
    entry.route = undefined;
  }

  /** A part that cannot be watched is reported, and the rest still is. */
  private reporting(path: string, look: () => unknown): void {
    try {
      look();
    } catch (error) {
      const code = codeOf(error);
      if (code === undefined) throw error;
      if (code === 'ENOSPC') this.giveUp('fs.inotify.max_user_watches is used up');
      else if (code !== 'ENOENT' && code !== 'ENOTDIR') this.giveUp(`${path.slice(0, 200)}: ${causeOf(error)}`);
    }
  }

  private giveUp(reason: string): void {
    if (this.trouble !== undefined) return;
    this.trouble = reason;
    this.events.troubled();
  }
}
