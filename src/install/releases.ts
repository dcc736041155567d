/**
 * The releases of a system installation:
 *
 *     /lib/rc/releases/unitrc-VERSION-XXXXXX/   a whole built tree, with its Node
 *     /lib/rc/current                           a link to one of them
 *     /lib/rc/sh/NAME, bin/NAME, node...        links through `current`
 *
 * An upgrade writes a new release beside the old one, and then replaces `current` with one rename. A command follows
 * that link once, as it starts, and so uses one release to its end.
 */
import {
  chmodSync,
  constants,
  copyFileSync,
  fsyncSync,
  lstatSync,
  mkdtempSync,
  readdirSync,
  renameSync,
  rmSync,
  statSync,
  symlinkSync,
  utimesSync,
} from 'node:fs';
import { uptime } from 'node:os';
import { basename, dirname } from 'node:path';
import { HOLDER_NAME, LAUNCHER_NAME } from '../model/programs';
import { VERSION } from '../model/version';
import { listFolder, makeFolder, readLink, readOptional, removeFile, withFile } from '../system/files';
import { allProcesses, commandLineOf } from '../system/processes';
import { replaceByRename } from '../system/replace';

export const RELEASES = 'releases';
export const CURRENT = 'current';

/** One item of a release, by its path inside it. */
export type Part = { name: string } & (
  { kind: 'folder' } | { kind: 'file'; source: string } | { kind: 'link'; target: string }
);

/** An install holds a lock, so its drafts all have one name. */
export function replaceInstalled(path: string, make: (draft: string) => void): void {
  replaceByRename(path, make, 'unitrc');
}

export function replaceWithLink(path: string, target: string): void {
  replaceInstalled(path, (draft) => symlinkSync(target, draft));
}

/** The time of all files in a release, in seconds: caches know Node by its time, and two builds must not differ. */
export const FIXED_TIME = Date.UTC(2000, 0) / 1000;

/** Readable by all, and with the original's time. */
export function copyFile(source: string, path: string): void {
  const { mode, atime, mtime } = statSync(source);
  copyFileSync(source, path, constants.COPYFILE_FICLONE);
  chmodSync(path, mode & 0o111 ? 0o755 : 0o644);
  utimesSync(path, atime, mtime);
}

export function writePart(tree: string, part: Part): void {
  const path = `${tree}/${part.name}`;
  makeFolder(part.kind === 'folder' ? path : dirname(path));
  if (part.kind === 'link') symlinkSync(part.target, path);
  if (part.kind !== 'file') return;
  copyFile(part.source, path);
  utimesSync(path, FIXED_TIME, FIXED_TIME);
}

export function flush(path: string): void {
  withFile(path, 'r', fsyncSync);
}

function flushTree(folder: string): void {
  for (const item of readdirSync(folder, { withFileTypes: true })) {
    if (item.isDirectory()) flushTree(`${folder}/${item.name}`);
    else if (item.isFile()) flush(`${folder}/${item.name}`);
  }
  flush(folder);
}

const discard = (folder: string): void => rmSync(folder, { recursive: true, force: true });

export class Releases {
  private readonly folder: string;

  /** `libexec` is where /lib/rc is on this machine. */
  constructor(private readonly libexec: string) {
    this.folder = `${libexec}/${RELEASES}`;
  }

  get current(): string | undefined {
    const target = readLink(`${this.libexec}/${CURRENT}`);
    return target && `${this.folder}/${basename(target)}`;
  }

  /** Returns the new release's folder. Nothing uses it until it is activated. `verify` refuses it by throwing. */
  add(parts: Part[], verify: (release: string) => void): string {
    makeFolder(this.folder);
    const release = mkdtempSync(`${this.folder}/unitrc-${VERSION}-`);
    try {
      chmodSync(release, 0o755);
      for (const part of parts) writePart(release, part);
      verify(release);
      return release;
    } catch (error) {
      discard(release);
      throw error;
    }
  }

  /** `durably` writes the release to the disk first, so that a power cut cannot leave the link without its files. */
  activate(release: string, durably: boolean): void {
    if (durably) flushTree(release);
    if (durably) flush(this.folder);
    replaceWithLink(`${this.libexec}/${CURRENT}`, `${RELEASES}/${basename(release)}`);
    if (durably) flush(this.libexec);
  }

  /**
   * Removes the releases that no process runs from. Each leaves a link to the current one until the next boot, since
   * a health check's record or a daemon's PATH may name it.
   */
  prune(): void {
    const others = listFolder(this.folder).filter((name) => `${this.folder}/${name}` !== this.current);
    if (others.length === 0) return;
    // Launchers and holders live as long as their daemons, and open no file of their release.
    const inUse = allProcesses()
      .map(({ pid }) => ({ pid, words: commandLineOf(pid) }))
      .filter(({ pid, words }) => pid !== process.pid && words[0] !== LAUNCHER_NAME && words[0] !== HOLDER_NAME)
      .map(({ pid, words }) => `${words.join()} ${readOptional(`/proc/${pid}/maps`)}`);
    const bootTime = Date.now() - uptime() * 1000;
    for (const name of others) {
      const path = `${this.folder}/${name}`;
      const status = lstatSync(path);
      if (status.isSymbolicLink()) {
        if (status.mtimeMs < bootTime) removeFile(path);
      } else if (name.startsWith('.')) {
        discard(path);
      } else if (!inUse.some((paths) => paths.includes(`/${RELEASES}/${name}/`))) {
        renameSync(path, `${this.folder}/.${name}`);
        symlinkSync(`../${CURRENT}`, path);
        discard(`${this.folder}/.${name}`);
      }
    }
  }

  removeAll(): void {
    removeFile(`${this.libexec}/${CURRENT}`);
    discard(this.folder);
  }
}
