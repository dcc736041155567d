/** Notices that a package manager has put OpenRC's programs back over ours. Every command runs this, so it only reads links. */
import { readLink, readOptional } from '../system/files';
import { HOME, LIBEXEC } from '../system/home';
import type { Manifest } from './manifest';

const PROGRAM = /^\/(s?bin|lib\/rc\/(s?bin|sh))\//;
const MOST_NAMED = 3;

/** A damaged one is for install and uninstall to report. */
function ownManifest(): Manifest | undefined {
  try {
    return JSON.parse(readOptional(`${LIBEXEC}/manifest.json`) ?? '') as Manifest;
  } catch {
    return undefined;
  }
}

export function replacedFilesWarning(): string | undefined {
  if (LIBEXEC === HOME) return undefined;
  const manifest = ownManifest();
  // An install that is under way has links that the manifest does not list yet.
  if (!manifest?.files || manifest.pending) return undefined;
  const destination = LIBEXEC.replace(/(\/usr)?\/lib\/rc$/, '');
  const lost = Object.keys(manifest.files).filter(
    (path) => PROGRAM.test(path) && `link:${readLink(destination + path)}` !== manifest.files[path],
  );
  if (lost.length === 0) return undefined;
  const more = lost.length > MOST_NAMED ? ` and ${lost.length - MOST_NAMED} more` : '';
  return `some of unitrc's files have been replaced or removed (${lost.slice(0, MOST_NAMED).join(', ')}${more}); "unitrc install" puts them back`;
}
