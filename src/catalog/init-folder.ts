/** The services of an init.d: each file is one. */
import { UserError } from '../model/errors';
import { LIMITS } from '../model/limits';
import type { ServiceOutline } from '../model/service';
import { isRegularMode, listFolder, modeOfStamp, stampOf } from '../system/files';

/** A service as its source lists it, before it has been read. */
export interface ServiceFile extends Pick<ServiceOutline, 'name' | 'path' | 'copyOf' | 'entry'> {
  /** Changes whenever the file does. */
  stamp: string;
  /** Why it has no stamp. */
  error?: Error;
}

export function isValidName(name: string): boolean {
  return name !== '' && !name.startsWith('.') && !/\/|[^ -~\u00a0-\uffff]/.test(name);
}

/** Backups by editors and package managers would otherwise provide the same names as the script. */
const NOT_A_SERVICE = /^functions\.sh$|~$|\.(dpkg-\w+|apk-new|rpmnew|rpmsave|pacnew|pacsave)$/;

export function fileAt(name: string, path: string): ServiceFile | undefined {
  const stamp = stampOf(path);
  return stamp !== undefined && isRegularMode(modeOfStamp(stamp)) ? { name, path, stamp } : undefined;
}

export function listInitFolder(folder: string): ServiceFile[] {
  const names = listFolder(folder);
  if (names.length > LIMITS.services)
    throw new UserError(`${folder}: more than the limit of ${LIMITS.services} services`);
  return names.flatMap((name) => findInInitFolder(folder, name) ?? []);
}

export function findInInitFolder(folder: string, name: string): ServiceFile | undefined {
  if (!isValidName(name) || NOT_A_SERVICE.test(name)) return undefined;
  const path = `${folder}/${name}`;
  try {
    return fileAt(name, path);
  } catch (error) {
    // One bad file must not take the other services with it.
    return { name, path, stamp: '', error: error as Error };
  }
}
