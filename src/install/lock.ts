/** One install at a time. The lock is a private file, since any user could hold the lock of a folder. */
import { constants, openSync } from 'node:fs';
import { join } from 'node:path';
import { UserError } from '../model/errors';
import { exists, explained, removeFile } from '../system/files';
import { checked, native } from '../system/native';
import { INSTALLED_HOME } from './layout';

const LOCK_FILE = `${INSTALLED_HOME}/.lock`;

/** It is held until the process ends. */
export class InstallLock {
  private readonly path: string;
  private isHeld = false;

  /** Waits for an install that is under way. Changes nothing where there has been none. */
  constructor(destination: string) {
    this.path = join(destination, LOCK_FILE);
    if (exists(this.path)) this.take(constants.O_RDWR);
  }

  /** Before the first change. */
  create(): void {
    if (this.isHeld) return;
    if (exists(this.path)) throw new UserError('another install has just begun; try again when it has ended');
    this.take(constants.O_RDWR | constants.O_CREAT | constants.O_EXCL);
  }

  remove(): void {
    removeFile(this.path);
  }

  private take(flags: number): void {
    const fd = explained(`nothing was changed: cannot write to ${this.path}`, () => openSync(this.path, flags, 0o600));
    checked(native.lock(fd, 1), `cannot lock ${this.path}`);
    this.isHeld = true;
  }
}
