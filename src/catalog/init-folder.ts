import { UserError } from '../model/errors';
import { LIMITS } from '../model/limits';
import { isRegularMode, listFolder, modeOfStamp, stampOf } from '../system/files';
import { isValidName, type ServiceFile, type ServiceSource } from './source';

/** Backups by editors and package managers would otherwise provide the same names as the script. */
const NOT_A_SERVICE = /^functions\.sh$|~$|\.(dpkg-\w+|apk-new|rpmnew|rpmsave|pacnew|pacsave)$/;

export function fileAt(name: string, path: string): ServiceFile | undefined {
  const stamp = stampOf(path);
  return stamp !== undefined && isRegularMode(modeOfStamp(stamp)) ? { name, path, stamp } : undefined;
}

/** An init.d: each file is one service. */
export class InitFolder implements ServiceSource {
  constructor(private readonly folder: string) {}

  list(): ServiceFile[] {
    const names = listFolder(this.folder);
    if (names.length > LIMITS.services)
      throw new UserError(`${this.folder}: more than the limit of ${LIMITS.services} services`);
    return names.map((name) => this.find(name)).filter((file) => file !== undefined);
  }

  find(name: string): ServiceFile | undefined {
    if (!isValidName(name) || NOT_A_SERVICE.test(name)) return undefined;
    const path = `${this.folder}/${name}`;
    try {
      return fileAt(name, path);
    } catch (error) {
      // One bad file must not take the other services with it.
      return { name, path, stamp: '', error: error as Error };
    }
  }
}
