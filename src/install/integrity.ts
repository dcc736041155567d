/** Notices that a package manager has put OpenRC's programs back over ours. Every command runs this, so it reads little. */
import { modifiedOfStamp, readLink, readOptional, stampOf } from '../system/files';
import { HOME, LIBEXEC } from '../system/home';
import type { Manifest } from './manifest';

const PROGRAM_FOLDERS = ['/bin/', '/sbin/', '/lib/rc/bin/', '/lib/rc/sbin/', '/lib/rc/sh/'];
const MANIFEST = `${LIBEXEC}/manifest.json`;
const MOST_NAMED = 3;

/** A damaged one is for install and uninstall to report. */
function ownManifest(): Manifest | undefined {
  try {
    return JSON.parse(readOptional(MANIFEST) ?? '') as Manifest;
  } catch {
    return undefined;
  }
}

const modified = (path: string): number => modifiedOfStamp(stampOf(path)) ?? Infinity;

export function replacedFilesWarning(): string | undefined {
  if (LIBEXEC === HOME) return undefined;
  const destination = LIBEXEC.replace(/(\/usr)?\/lib\/rc$/, '');
  // An install writes the manifest last, and replacing a link changes the time of its folder.
  const installed = modified(MANIFEST);
  const changed = PROGRAM_FOLDERS.filter((folder) => modified(destination + folder) > installed);
  const manifest = changed.length > 0 ? ownManifest() : undefined;
  // An install that is under way has links that the manifest does not list yet.
  if (!manifest?.files || manifest.pending) return undefined;
  const inChanged = RegExp(`^(${changed.join('|')})`);
  const lost = Object.keys(manifest.files).filter(
    (path) => inChanged.test(path) && `link:${readLink(destination + path)}` !== manifest.files[path],
  );
  if (lost.length === 0) return undefined;
  const more = lost.length > MOST_NAMED ? ` and ${lost.length - MOST_NAMED} more` : '';
  return `some of unitrc's files have been replaced or removed (${lost.slice(0, MOST_NAMED).join(', ')}${more}); "unitrc install" puts them back`;
}
