/**
 * The releases of a system installation:
 *
 *     /lib/rc/releases/unitrc-VERSION-HASH/     a whole built tree, with its Node, named after its contents
 *     /lib/rc/current                           a link to one of them
 *     /lib/rc/sh/NAME, bin/NAME, node...        links through `current`
 *
 * An upgrade writes a new release beside the old one, and then replaces `current` with one rename. A command follows
 * that link once, as it starts, and so uses one release to its end.
 */
import { createHash } from 'node:crypto';
import {
  chmodSync,
  constants,
  copyFileSync,
  fsyncSync,
  lstatSync,
  readSync,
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
import { listFolder, lstatOf, makeFolder, readLink, readOptional, removeFile, withFile } from '../system/files';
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

export const discard = (folder: string): void => rmSync(folder, { recursive: true, force: true });

/** A piece at a time, since Node's executable may be larger than a small machine's free memory. */
export function hashOf(path: string): string {
  const hash = createHash('sha256');
  const piece = Buffer.allocUnsafe(256 * 1024);
  withFile(path, 'r', (fd) => {
    for (let size = readSync(fd, piece); size > 0; size = readSync(fd, piece)) hash.update(piece.subarray(0, size));
  });
  return `sha256:${hash.digest('hex')}`;
}

/** All that makes an item of a release what it is. Undefined when nothing is there. */
function contentsOf(path: string): string | undefined {
  const status = lstatOf(path);
  if (status?.isSymbolicLink()) return `link:${readLink(path)}`;
  if (status?.isFile()) return `${status.mode & 0o7777}:${hashOf(path)}`;
  return status && (status.isDirectory() ? 'folder' : 'other');
}

function mend(good: string, damaged: string): void {
  const status = lstatSync(good);
  if (status.isFile()) flush(good);
  if (status.isDirectory() || lstatOf(damaged)?.isDirectory()) discard(damaged);
  makeFolder(dirname(damaged));
  renameSync(good, damaged);
}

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

  /**
   * Returns the release's folder. Nothing uses a new one until it is activated. `verify` refuses it by throwing.
   * A release that is already there may be in use, so only what is damaged in it is replaced.
   */
  add(parts: Part[], verify: (release: string) => void): string {
    const draft = `${this.folder}/.new`;
    discard(draft);
    try {
      makeFolder(draft);
      for (const part of parts) writePart(draft, part);
      verify(draft);
      const contents = new Map(parts.map(({ name }) => [name, contentsOf(`${draft}/${name}`)]));
      const hash = createHash('sha256')
        .update([...contents].sort().join('\n'))
        .digest('hex');
      const release = `${this.folder}/unitrc-${VERSION}-${hash.slice(0, 12)}`;
      if (lstatOf(release)?.isDirectory()) {
        for (const [name, wanted] of contents)
          if (contentsOf(`${release}/${name}`) !== wanted) mend(`${draft}/${name}`, `${release}/${name}`);
      } else {
        removeFile(release);
        renameSync(draft, release);
      }
      return release;
    } finally {
      discard(draft);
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
