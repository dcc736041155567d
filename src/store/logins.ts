/**
 * One user's logins, as a file each. A login is the process that opened the PAM session, and has ended once that has
 * closed the session or died. So a killed login cannot leave a count that is too high.
 */
import { openSync } from 'node:fs';
import type { ProcessId } from '../model/launch';
import type { Root } from '../roots/root';
import { close } from '../system/descriptors';
import { listFolder, makeFolder, readOptional, removeFile, replaceFile } from '../system/files';
import { checked, native } from '../system/native';
import { isAlive } from '../system/processes';

export interface Login {
  file: string;
  process: ProcessId;
}

export class Logins {
  readonly folder: string;

  constructor(
    private readonly root: Root,
    user: string,
  ) {
    this.folder = `${root.secret}/logins/${user}`;
  }

  prepare(): void {
    makeFolder(this.root.secret, 0o700);
    makeFolder(this.folder, 0o700);
  }

  /** One process may hold several sessions, so the caller's pid completes the name. */
  add({ pid, startTime }: ProcessId, runtimeFolder: string): void {
    this.prepare();
    replaceFile(`${this.folder}/${pid}-${startTime}-${process.pid}`, runtimeFolder, 0o600);
  }

  /** False if that process has no session on record. */
  remove(pid: number): boolean {
    const login = this.live().find((each) => each.process.pid === pid);
    return login !== undefined && removeFile(login.file);
  }

  /** Those that were killed too. */
  all(): Login[] {
    return listFolder(this.folder).flatMap((name) => {
      const [, pid, startTime] = /^(\d+)-(\d+)-\d+$/.exec(name) ?? [];
      if (pid === undefined) return [];
      return { file: `${this.folder}/${name}`, process: { pid: Number(pid), startTime: Number(startTime) } };
    });
  }

  live(): Login[] {
    return this.all().filter((login) => isAlive(login.process));
  }

  forgetKilled(): void {
    for (const login of this.all()) if (!isAlive(login.process)) removeFile(login.file);
  }

  /** What the logins have as XDG_RUNTIME_DIR. The user may have chosen those values. */
  runtimeFolders(): string[] {
    return this.live().flatMap(({ file }) => readOptional(file) || []);
  }

  /** One process at a time acts on the logins. To add or remove one takes no lock, so no login waits here. */
  async inTurn<T>(work: () => Promise<T>): Promise<T> {
    const fd = openSync(this.folder, 'r');
    try {
      checked(native.lock(fd, 1), `cannot lock ${this.folder}`);
      return await work();
    } finally {
      close(fd);
    }
  }
}
