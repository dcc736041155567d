/** The deptree as it is kept: a row a file in the store, a copy for the next boot, and an outline for everyone. */
import type { Service, ServiceOutline } from '../model/service';
import type { Store } from '../store/store';
import { exists, makeFolder, readOptional, replaceFile, tolerant } from '../system/files';
import type { Root } from '../system/root';
import { cacheCopyPath, outlinePath, parseSnapshot, type Snapshot } from './deptree-snapshot';

export function loadDeptree(
  root: Root,
  store: Store,
  key: string,
  system: string,
): { services: Service[]; isStored: boolean } {
  if (store.meta('deptree') !== `${key} ${system}`) {
    const copy = parseSnapshot<Service>(readOptional(cacheCopyPath(root)), key);
    return { services: copy?.system === system ? copy.services : [], isStored: false };
  }
  const services = store.use((database) =>
    database
      .rows<{ service: string }>('SELECT service FROM scripts')
      .map(({ service }) => JSON.parse(service) as Service),
  );
  return { services, isStored: true };
}

function outlineOf({
  name,
  path,
  format,
  description,
  declared,
  ownStatus,
  problem,
  fingerprint,
}: Service): ServiceOutline {
  // A message may quote a line of a file that not everyone may read.
  return {
    name,
    path,
    format,
    description,
    declared,
    ownStatus,
    fingerprint,
    problem: problem && `${path}: it has a mistake`,
  };
}

export interface DeptreeChange extends Snapshot<Service> {
  /** Unset when every row is new. */
  delta?: { changed: Service[]; removed: string[] };
}

/** Whether anything differed from what was kept. */
export function saveDeptree(root: Root, store: Store, { key, system, services, delta }: DeptreeChange): boolean {
  const isChanged = !delta || delta.changed.length + delta.removed.length > 0;
  if (isChanged) {
    store.transaction((database) => {
      // Another command may have stored one for another rc.conf meanwhile.
      const partial = store.meta('deptree') === `${key} ${system}` ? delta : undefined;
      if (!partial) database.run('DELETE FROM scripts');
      for (const name of partial?.removed ?? []) database.run('DELETE FROM scripts WHERE name = ?', name);
      for (const service of partial?.changed ?? services)
        database.run('INSERT OR REPLACE INTO scripts VALUES (?, ?)', service.name, JSON.stringify(service));
      store.setMeta('deptree', `${key} ${system}`);
    });
    saveCacheCopy(root, { key, system, services });
  }
  if (isChanged || !exists(outlinePath(root)))
    tolerant(() => replaceFile(outlinePath(root), JSON.stringify({ key, system, services: services.map(outlineOf) })));
  return isChanged;
}

/** False where the folder is full or read-only, which costs the next boot a scan and nothing more. */
export function saveCacheCopy(root: Root, snapshot: Snapshot<Service>): boolean {
  const save = (): boolean => {
    makeFolder(root.cache);
    // One that timed out may only have met a swamped machine, so the next boot tries it again.
    const services = snapshot.services.filter(({ loadFailure }) => loadFailure !== 'hangs');
    replaceFile(cacheCopyPath(root), JSON.stringify({ ...snapshot, services }), 0o600);
    return true;
  };
  return tolerant(save) ?? false;
}
