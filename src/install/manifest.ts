import { join } from 'node:path';
import { UserError } from '../model/errors';
import { lstatOf, readLink, readOptional, writeFile } from '../system/files';
import { INSTALLED_HOME } from './layout';
import { flush, hashOf, replaceInstalled } from './releases';

/** The same as 1 in form. An installer that reads only 1 cannot tell that a store is too new for it, and so must refuse. */
const VERSION = 2;

/** What an installation put where. Later releases read it, so it is only ever added to. */
export interface Manifest {
  version: 1 | typeof VERSION;
  /** Each path with what we left there: a file's hash or a link's target. */
  files: Record<string, string>;
  /** What an install was about to put at each path. It is left only by one that was killed or failed. */
  pending?: Record<string, string[]>;
  /** Those that we made, the outermost first. */
  folders: string[];
  /** Other packages' files that --force set aside, and where they are kept. */
  replaced: Record<string, string>;
  /** Set once the admin has said whether the stock services are wanted. */
  stockServices?: boolean;
}

/** Beside the original, so that putting it back is one rename. Hidden from init.d. */
export function setAsideName(path: string): string {
  return path.replace(/[^/]+$/, '.$&.before-unitrc');
}

export const MANIFEST = `${INSTALLED_HOME}/manifest.json`;

/** Undefined when nothing is there. */
export function signatureOf(path: string): string | undefined {
  const status = lstatOf(path);
  if (status?.isSymbolicLink()) return `link:${readLink(path)}`;
  return status && (status.isFile() ? hashOf(path) : 'other');
}

/** Whether that is what we left at the path, or were about to. */
export function isOurs(manifest: Manifest, path: string, signature: string): boolean {
  return manifest.files[path] === signature || (manifest.pending?.[path]?.includes(signature) ?? false);
}

export function isRecorded({ files, pending = {} }: Manifest, path: string): boolean {
  return path in files || path in pending;
}

export function recordedPaths({ files, pending }: Manifest): string[] {
  return Object.keys({ ...files, ...pending });
}

export function readManifest(destination: string): Manifest | undefined {
  const path = join(destination, MANIFEST);
  const text = readOptional(path);
  if (text === undefined) return undefined;
  try {
    const manifest = JSON.parse(text) as Manifest;
    if (manifest.version === 1 || manifest.version === VERSION) return manifest;
  } catch {
    throw new UserError(`${path} is damaged; remove it, and install with --force`);
  }
  throw new UserError(`${path} is from a newer unitrc`);
}

export function writeManifest(destination: string, manifest: Manifest): void {
  replaceInstalled(join(destination, MANIFEST), (draft) => {
    writeFile(draft, `${JSON.stringify({ ...manifest, version: VERSION }, undefined, 1)}\n`);
    flush(draft);
  });
}
