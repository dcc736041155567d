/**
 * The deptree on disk. The whole of it is private, with a copy in the cache folder for the next boot, and an outline
 * is published for every user. Each service carries its fingerprint, so any of these files may be old or missing.
 */
import type { Service, ServiceOutline } from '../model/service';
import { BUILD } from '../model/version';
import { exists, makeFolder, readJson, readOptional, replaceFile, bestEffort } from '../system/files';
import type { Root } from '../roots/root';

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
  const snapshot = readJson(path) as Snapshot<T> | undefined;
  return Array.isArray(snapshot?.services) ? snapshot : undefined;
}

export function loadOutline(root: Root, key: string): Snapshot<ServiceOutline> | undefined {
  const outline = readSnapshot<ServiceOutline>(outlinePath(root));
  return outline?.key === key ? outline : undefined;
}

/** The published services, even if their key is out of date: a project file lists the same services under any key. */
export function publishedServices(root: Root): ServiceOutline[] {
  return readSnapshot<ServiceOutline>(outlinePath(root))?.services ?? [];
}

/**
 * Unless it `isCurrent`, its services serve only as the last good reads of those that cannot be read now. `isSaved` is
 * false when the run folder does not hold this deptree yet.
 */
export function loadDeptree(root: Root, key: string, system: string) {
  const own = readSnapshot<Service>(wholePath(root));
  // A disk that cannot give the boot's copy must not stop the boot.
  const found = own ?? bestEffort(() => readSnapshot<Service>(bootCopyPath(root)));
  const isCurrent = found?.key === key && found.system === system;
  const services = found?.services ?? [];
  return {
    // Another build's units may have another shape.
    services: found?.key.startsWith(`${BUILD} `) ? services : services.map((each) => ({ ...each, unit: undefined })),
    isCurrent,
    isSaved: isCurrent && own !== undefined && exists(outlinePath(root)),
  };
}

/** Only what is listed here is published as it is. */
const PUBLIC_FIELDS = [
  'name',
  'path',
  'format',
  'description',
  'declared',
  'ownStatus',
  'activation',
  'stopsWhenUnneeded',
  'fingerprint',
  'surroundings',
  'notExecutable',
  'copyOf',
  'entry',
] as const satisfies (keyof ServiceOutline)[];

function outlineOf(service: Service): object {
  const { path, problem, unread } = service;
  const outline: Record<string, unknown> = {
    // A message may quote a line of a file that not everyone may read.
    problem: problem && `${path}: it has a mistake`,
    unread: unread && { isSlow: unread.isSlow, message: `${path}: it could not be read` },
  };
  for (const field of PUBLIC_FIELDS) outline[field] = service[field];
  return outline;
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
  const text = JSON.stringify(snapshot);
  const save = (): boolean => {
    if (readOptional(path) === text) return true;
    makeFolder(root.cache);
    replaceFile(path, text, 0o600);
    return true;
  };
  return bestEffort(save) ?? false;
}
