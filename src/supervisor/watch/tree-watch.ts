/**
 * Tells when a file that matches some patterns is written, made, renamed or removed. It watches folders and not files,
 * so a file that an editor replaces stays watched.
 */
import { lstatSync, readdirSync, statSync, watch, type FSWatcher } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { codeOf, messageOf } from '../../model/errors';
import { LIMITS } from '../../model/limits';
import { ifPermitted, isDirectory, lstatOf } from '../../system/files';
import { causeOf } from '../../system/native';
import { namesBelow, type WatchPatterns } from './watch-patterns';

interface Folder {
  watcher: FSWatcher;
  /** Tells it from another that has taken its name. */
  identity: string;
  /** One that it has held. If the whole folder is moved away, no event names its files. */
  match?: string;
}

export interface TreeEvents {
  changed(path: string): void;
  /** Some changes will go unnoticed. Only the first such trouble is told. */
  incomplete(reason: string): void;
}

export class TreeWatch {
  private readonly folders = new Map<string, Folder>();
  private isIncomplete = false;

  /** Folders below `home` may come and go. For a pattern outside it, the watch begins at the nearest that exists. */
  constructor(
    home: string,
    private readonly patterns: WatchPatterns,
    private readonly events: TreeEvents,
  ) {
    for (const base of patterns.bases) {
      let top = namesBelow(home, base) ? home : dirname(base);
      while (top !== '/' && !isDirectory(top)) top = dirname(top);
      this.reporting(() => this.add(top));
    }
  }

  close(): void {
    this.remove('/');
  }

  /** Undefined for anything but a folder. */
  private identityOf(path: string): string | undefined {
    const status = ifPermitted(path, () => (this.patterns.names(path) ? statSync : lstatSync)(path, { bigint: true }));
    return status?.isDirectory() ? `${status.dev} ${status.ino} ${status.birthtimeNs}` : undefined;
  }

  /** Watches a folder and those in it. Returns a file that matches, if they hold one. */
  private add(path: string): string | undefined {
    const identity = this.folders.has(path) || !this.patterns.mayMatchInside(path) ? undefined : this.identityOf(path);
    // Watched before it is listed, so that no file falls between the two.
    const watcher = identity === undefined ? undefined : this.open(path);
    if (identity === undefined || !watcher) return undefined;
    const folder: Folder = { watcher, identity };
    this.folders.set(path, folder);
    let found: string | undefined;
    for (const entry of ifPermitted(path, () => readdirSync(path, { withFileTypes: true })) ?? []) {
      const inner = join(path, entry.name);
      const innerMatch = entry.isFile() ? undefined : this.reporting(() => this.add(inner));
      if (!entry.isDirectory() && !folder.match && this.patterns.matches(inner)) folder.match = inner;
      found ??= innerMatch ?? folder.match;
    }
    return found;
  }

  /** Returns a file that matched, if they held one. */
  private remove(top: string): string | undefined {
    let found: string | undefined;
    for (const [path, { watcher, match }] of this.folders) {
      if (!namesBelow(top, path)) continue;
      watcher.close();
      this.folders.delete(path);
      found ??= match;
    }
    return found;
  }

  private open(path: string): FSWatcher | undefined {
    if (this.folders.size >= LIMITS.watchedFolders)
      return void this.giveUp(`its patterns cover more than the limit of ${LIMITS.watchedFolders} folders`);
    try {
      return watch(path, (_event, name) => name && this.reporting(() => this.heard(path, name))).on('error', () =>
        this.remove(path),
      );
    } catch (error) {
      const cause = codeOf(error) === 'ENOSPC' ? 'fs.inotify.max_user_watches is used up' : causeOf(error);
      if (codeOf(error) !== 'ENOENT') this.giveUp(`${path}: ${cause}`);
      return undefined;
    }
  }

  /** A part that cannot be read is reported, and the rest is still watched. */
  private reporting<T>(look: () => T): T | undefined {
    try {
      return look();
    } catch (error) {
      if (codeOf(error) === undefined) throw error;
      this.giveUp(messageOf(error));
      return undefined;
    }
  }

  private giveUp(reason: string): void {
    if (!this.isIncomplete) this.events.incomplete(reason);
    this.isIncomplete = true;
  }

  private heard(parent: string, name: string): void {
    const path = join(parent, name);
    const folder = this.folders.get(parent);
    // A change of the folder itself comes under its own name.
    if (!folder || (name === basename(parent) && !ifPermitted(path, lstatOf))) return;
    const identity = this.identityOf(path);
    const known = this.folders.get(path);
    if (known && known.identity === identity) return;
    const removed = known && this.remove(path);
    const added = identity === undefined ? undefined : this.add(path);
    const file = identity === undefined && !known && this.patterns.matches(path) ? path : undefined;
    folder.match ??= file;
    const changed = file ?? added ?? removed;
    if (changed !== undefined) this.events.changed(changed);
  }
}
