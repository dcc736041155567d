import type { ServiceOutline } from '../model/service';
import type { ServiceFile } from './service-files';
import type { Workspace } from './workspace';

/** This command was called by a script that is being read. Reading it again from here would never end. */
export function isScanning(): boolean {
  return process.env.UNITRC_SCANNING !== undefined;
}

export function isFresh(
  { files }: Workspace,
  file: ServiceFile,
  known: ServiceOutline | undefined,
  confNames?: Set<string>,
): boolean {
  return known !== undefined && known.fingerprint === files.fingerprint(file, known.declared.config, confNames);
}

export function partitionByFreshness<T extends ServiceOutline>(
  workspace: Workspace,
  files: ServiceFile[],
  known: T[],
): { fresh: T[]; stale: ServiceFile[] } {
  const named = new Map(known.map((service) => [service.name, service]));
  const confNames = workspace.files.confNames();
  const fresh: T[] = [];
  const stale: ServiceFile[] = [];
  for (const file of files) {
    const service = named.get(file.name);
    if (service && isFresh(workspace, file, service, confNames)) fresh.push(service);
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
  const found = new Map<string, T>();
  for (const service of services) if (!isLibrary(service)) found.set(service.name, service);
  const ordered = new Map<string, T>();
  for (const { name } of files) if (found.has(name)) ordered.set(name, found.get(name) as T);
  return ordered;
}
