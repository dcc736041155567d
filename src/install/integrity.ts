/** Notices that a package manager has put OpenRC's programs back over ours. Every command runs this, so it reads little. */
import { ON_PATH, OTHER_HOMES, isPowerCommand } from '../model/programs';
import type { Problem } from '../model/service';
import { exists, ifPermitted, modifiedOfStamp, readJson, readLink, realPathOf, stampOf } from '../system/files';
import { HOME, LIBEXEC } from '../system/home';
import type { Manifest } from './manifest';

const PROGRAM = /^\/(s?bin|(usr\/)?lib(exec)?\/rc\/(s?bin|sh))\//;
const MANIFEST = `${LIBEXEC}/manifest.json`;
const DESTINATION = LIBEXEC.replace(/(\/usr)?\/lib(exec)?\/rc$/, '');
const MOST_NAMED = 3;

/** An install writes the manifest last, so a newer folder of ours has had a link replaced. /sbin changes for any package. */
function looksUntouched(): boolean {
  const modified = (path: string): number => modifiedOfStamp(stampOf(path)) ?? Infinity;
  const installed = modified(MANIFEST);
  const homes = [LIBEXEC, ...OTHER_HOMES.map((home) => DESTINATION + home).filter(exists)];
  const hasOurLinks = (folder: keyof typeof ON_PATH): boolean =>
    ON_PATH[folder].every((name) => readLink(`${DESTINATION}${folder}/${name}`)?.endsWith(`/rc/bin/${name}`));
  return (
    homes.every((home) => ['bin', 'sbin', 'sh'].every((folder) => modified(`${home}/${folder}`) <= installed)) &&
    hasOurLinks('/sbin') &&
    hasOurLinks('/bin')
  );
}

/** The commands, helpers and shell files of this installation that have been replaced or removed. */
export function lostPrograms(): string[] {
  if (LIBEXEC === HOME || looksUntouched()) return [];
  // A damaged one is for install and uninstall to report.
  const manifest = ifPermitted(MANIFEST, readJson) as Manifest | undefined;
  // An install that is under way has links that the manifest does not list yet.
  if (!manifest?.files || manifest.pending) return [];
  return Object.keys(manifest.files).filter(
    (path) =>
      PROGRAM.test(path) && !isPowerCommand(path) && `link:${readLink(DESTINATION + path)}` !== manifest.files[path],
  );
}

export function replacedFilesWarning(): string | undefined {
  const lost = lostPrograms();
  if (lost.length === 0) return undefined;
  const more = lost.length > MOST_NAMED ? ` and ${lost.length - MOST_NAMED} more` : '';
  return `some of unitrc's files have been replaced or removed (${lost.slice(0, MOST_NAMED).join(', ')}${more}); "unitrc install" puts them back`;
}

/**
 * Why nothing may be started: OpenRC's programs are in the place of ours, and would act on the same services by records
 * of their own. Debian's `service` only runs a script, so it is no second manager.
 */
export function secondManager(): Problem | undefined {
  const isAnothers = (path: string): boolean => exists(path) && !realPathOf(path).startsWith(`${LIBEXEC}/releases/`);
  const file = lostPrograms().find((path) => path !== '/sbin/service' && isAnothers(DESTINATION + path));
  if (file === undefined) return undefined;
  const message =
    'it is no longer unitrc\'s, and two managers must not share the services. Run "unitrc install" to go on with unitrc, or "unitrc uninstall" to go back';
  return { file, message };
}
