/**
 * The deptree on disk. The whole of it is private, with a copy in the cache folder for the next boot, and an outline
 * is published for every user. Each service carries its fingerprint, so any of these files may be old or missing.
 */
import type { Service, ServiceOutline } from '../model/service';
import { bestEffort, exists, makeFolder, readOptional, replaceFile } from '../system/files';
import type { Root } from '../system/root';

export interface Snapshot<T> {
  /** Changes with rc.conf and with our own build, which affect every script. */
  key: string;
  /** RC_SYS, which scripts may look at too. */
  system: string;
  services: T[];
}

const outlinePath = (root: Root): string => `${root.run}/deptree.json`;
const wholePath = (root: Root): string => `${root.secret}/deptree.json`;
const bootCopyPath = (root: Root): string => `${root.cache}/deptree.json`;

/** Undefined when the file is missing or damaged. */
function readSnapshot<T>(path: string): Snapshot<T> | undefined {
  try {
    const snapshot = JSON.parse(readOptional(path) ?? '{}') as Snapshot<T>;
    return Array.isArray(snapshot.services) ? snapshot : undefined;
  } catch {
    return undefined;
  }
}

export function loadOutline(root: Root, key: string): Snapshot<ServiceOutline> | undefined {
  const outline = readSnapshot<ServiceOutline>(outlinePath(root));
  return outline?.key === key ? outline : undefined;
}

/** The published services, even if their key is out of date: a project file lists the same services under any key. */
export function publishedServices(root: Root): ServiceOutline[] {
  return readSnapshot<ServiceOutline>(outlinePath(root))?.services ?? [];
}

/** `isSaved` is false when the run folder does not hold this deptree yet. */
export function loadDeptree(root: Root, key: string, system: string): { services: Service[]; isSaved: boolean } {
  for (const path of [wholePath(root), bootCopyPath(root)]) {
    const found = readSnapshot<Service>(path);
    if (found?.key === key && found.system === system)
      return { services: found.services, isSaved: path === wholePath(root) && exists(outlinePath(root)) };
  }
  return { services: [], isSaved: false };
}

function outlineOf(service: Service): ServiceOutline {
  const {
    name,
    path,
    format,
    description,
    declared,
    ownStatus,
    activation,
    stopsWhenUnneeded,
    fingerprint,
    copyOf,
    entry,
  } = service;
  // A message may quote a line of a file that not everyone may read.
  const problem = service.problem && `${path}: it has a mistake`;
  return {
    name,
    path,
    format,
    description,
    declared,
    ownStatus,
    activation,
    stopsWhenUnneeded,
    fingerprint,
    problem,
    notExecutable: service.notExecutable,
    copyOf,
    entry,
  };
}

export function saveDeptree(root: Root, snapshot: Snapshot<Service>): void {
  const outline = { ...snapshot, services: snapshot.services.map(outlineOf) };
  bestEffort(() => replaceFile(outlinePath(root), JSON.stringify(outline)));
  bestEffort(() => replaceFile(wholePath(root), JSON.stringify(snapshot), 0o600));
  saveBootCopy(root, snapshot);
}

/** False where the folder is full or read-only, which costs the next boot a scan and nothing more. */
export function saveBootCopy(root: Root, snapshot: Snapshot<Service>): boolean {
  const path = bootCopyPath(root);
  if (path === wholePath(root)) return true;
  // A script may have timed out only because the machine was busy, so the next boot tries it again.
  const services = snapshot.services.filter(({ loadFailure }) => loadFailure !== 'hangs');
  const text = JSON.stringify({ ...snapshot, services });
  const save = (): boolean => {
    makeFolder(root.cache);
    replaceFile(path, text, 0o600);
    return true;
  };
  return readOptional(path) === text || (bestEffort(save) ?? false);
}
