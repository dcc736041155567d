import { codeOf } from '../model/errors';
import { indexByName } from '../model/maps';
import type { ServiceOutline } from '../model/service';
import { watchedStamp, type ServiceFile } from './service-files';
import type { Workspace } from './workspace';

/** This command was called by a script that is being read. Reading it again from here would never end. */
export function isScanning(): boolean {
  return process.env.UNITRC_SCANNING !== undefined;
}

/** Whether a service was read to its end, and none of the files that it names has changed since. */
export function isFresh(
  { files }: Workspace,
  file: ServiceFile,
  known: ServiceOutline | undefined,
  confNames?: Set<string>,
): boolean {
  if (known === undefined || known.unread) return false;
  try {
    return known.fingerprint === files.fingerprint(file, confNames) + watchedStamp(known.declared.config);
  } catch (error) {
    // The read that follows reports it.
    if (codeOf(error) !== undefined) return false;
    throw error;
  }
}

export function partitionByFreshness<T extends ServiceOutline>(
  workspace: Workspace,
  files: ServiceFile[],
  known: T[],
): { fresh: T[]; stale: ServiceFile[] } {
  const named = indexByName(known);
  const confNames = workspace.files.confNames();
  const current = known.some(({ surroundings }) => surroundings) ? workspace.files.surroundings() : undefined;
  const fresh: T[] = [];
  const stale: ServiceFile[] = [];
  for (const file of files) {
    const service = named.get(file.name);
    const hasSameSurroundings = service?.surroundings === undefined || service.surroundings === current;
    if (service && hasSameSurroundings && isFresh(workspace, file, service, confNames)) fresh.push(service);
    else stale.push(file);
  }
  return { fresh, stale };
}

/** A shell library that sits among the scripts, as functions.sh does. */
function isLibrary({ name, format }: ServiceOutline): boolean {
  return format === 'unknown' && name.endsWith('.sh');
}

/** The services of those files, in their order. */
export function byName<T extends ServiceOutline>(files: ServiceFile[], services: T[]): Map<string, T> {
  const named = indexByName(services);
  const ordered = new Map<string, T>();
  for (const { name } of files) {
    const service = named.get(name);
    if (service && !isLibrary(service)) ordered.set(name, service);
  }
  return ordered;
}
