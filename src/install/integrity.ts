/** Notices that a package manager has put OpenRC's programs back over ours. Every command runs this, so it reads little. */
import { ON_PATH, isPowerCommand } from '../model/programs';
import { ifPermitted, modifiedOfStamp, readJson, readLink, stampOf } from '../system/files';
import { HOME, LIBEXEC } from '../system/home';
import type { Manifest } from './manifest';

const PROGRAM = /^\/(s?bin|lib\/rc\/(s?bin|sh))\//;
const MANIFEST = `${LIBEXEC}/manifest.json`;
const MOST_NAMED = 3;

/** An install writes the manifest last, so a newer folder of ours has had a link replaced. /sbin changes for any package. */
function looksUntouched(destination: string): boolean {
  const modified = (path: string): number => modifiedOfStamp(stampOf(path)) ?? Infinity;
  const installed = modified(MANIFEST);
  const hasOurLinks = (folder: keyof typeof ON_PATH): boolean =>
    ON_PATH[folder].every((name) => readLink(`${destination}${folder}/${name}`)?.endsWith(`/lib/rc/bin/${name}`));
  return (
    ['bin', 'sbin', 'sh'].every((folder) => modified(`${LIBEXEC}/${folder}`) <= installed) &&
    hasOurLinks('/sbin') &&
    hasOurLinks('/bin')
  );
}

export function replacedFilesWarning(): string | undefined {
  const destination = LIBEXEC.replace(/(\/usr)?\/lib\/rc$/, '');
  if (LIBEXEC === HOME || looksUntouched(destination)) return undefined;
  // A damaged one is for install and uninstall to report.
  const manifest = ifPermitted(MANIFEST, readJson) as Manifest | undefined;
  // An install that is under way has links that the manifest does not list yet.
  if (!manifest?.files || manifest.pending) return undefined;
  const lost = Object.keys(manifest.files).filter(
    (path) =>
      PROGRAM.test(path) && !isPowerCommand(path) && `link:${readLink(destination + path)}` !== manifest.files[path],
  );
  if (lost.length === 0) return undefined;
  const more = lost.length > MOST_NAMED ? ` and ${lost.length - MOST_NAMED} more` : '';
  return `some of unitrc's files have been replaced or removed (${lost.slice(0, MOST_NAMED).join(', ')}${more}); "unitrc install" puts them back`;
}
