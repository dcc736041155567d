import { createHash } from 'node:crypto';
import { lstatSync, readFileSync, type Stats } from 'node:fs';
import { join } from 'node:path';
import { UserError } from '../model/errors';
import { readLink, readOptional, replaceFile, tolerant } from '../system/files';
import { INSTALLED_HOME } from './layout';

/** What an installation put where. Later releases read it, so it is only ever added to. */
export interface Manifest {
  version: 1;
  /** Each path with what we left there: a file's hash or a link's target. */
  files: Record<string, string>;
  /** Those that we made, the outermost first. */
  folders: string[];
  /** Other packages' files that --force set aside, and where they are kept. */
  replaced: Record<string, string>;
}

export const MANIFEST = `${INSTALLED_HOME}/manifest.json`;

export function statusOf(path: string): Stats | undefined {
  return tolerant(() => lstatSync(path, { throwIfNoEntry: false }));
}

export function hashOf(path: string): string {
  return `sha256:${createHash('sha256').update(readFileSync(path)).digest('hex')}`;
}

/** Undefined when nothing is there. */
export function signatureOf(path: string): string | undefined {
  const status = statusOf(path);
  if (status?.isSymbolicLink()) return `link:${readLink(path)}`;
  return status && (status.isFile() ? hashOf(path) : 'other');
}

export function readManifest(destination: string): Manifest | undefined {
  return readManifestAt(join(destination, MANIFEST));
}

export function readManifestAt(path: string): Manifest | undefined {
  const text = readOptional(path);
  if (text === undefined) return undefined;
  try {
    const manifest = JSON.parse(text) as Manifest;
    if (manifest.version === 1) return manifest;
  } catch {
    throw new UserError(`${path} is damaged; remove it, and install with --force`);
  }
  throw new UserError(`${path} is from a newer unitrc`);
}

export function writeManifest(destination: string, manifest: Manifest): void {
  replaceFile(join(destination, MANIFEST), `${JSON.stringify(manifest, undefined, 1)}\n`);
}
