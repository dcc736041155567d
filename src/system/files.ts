/**
 * Files. An error is not an absence: a function here says "not there" only when the kernel has said so, and throws an
 * error that names the file when it could not tell. A caller that can do without the answer says so with `bestEffort`.
 */
import {
  accessSync,
  closeSync,
  constants,
  fstatSync,
  lstatSync,
  openSync,
  readFileSync,
  readSync,
  readdirSync,
  realpathSync,
  statSync,
  type Stats,
} from 'node:fs';
import { dirname } from 'node:path';
import { UserError, codeOf } from '../model/errors';
import { LIMITS } from '../model/limits';
import { bytesOf } from './bytes';
import { causeOf, checked, errorName, native, systemError } from './native';
import { draftOf } from './replace';

/** ESRCH is for a file of /proc whose process has gone. A loop of links, like a dangling link, leads to no file. */
const ABSENT = ['ENOENT', 'ENOTDIR', 'ESRCH', 'ELOOP', 'ENAMETOOLONG'];
const FORBIDDEN = ['EACCES', 'EPERM'];

/** The kernel keeps parts of a process's entry from other users, and from a root that may not trace it. */
const isOfProcess = (path: string): boolean => /^\/proc\/(\d+|self)\//.test(path);

/** An ordinary user has no files behind a folder that is closed to them. One that they see and cannot read is an error. */
const isOutOfSight = (path: string): boolean => process.geteuid?.() !== 0 && native.stamp(path) === -native.EACCES;

function meansAbsent(code: string, path: string): boolean {
  return ABSENT.includes(code) || (FORBIDDEN.includes(code) && (isOfProcess(path) || isOutOfSight(path)));
}

/** Throws unless the addon's `errno` means that `path` is not there, or is one of the `harmless`. */
export function requireAbsent(errno: number, path: string, ...harmless: string[]): void {
  const code = errorName(errno);
  if (!meansAbsent(code, path) && !harmless.includes(code)) throw systemError(errno, `cannot read ${path}`);
}

/** What `read` gives, or undefined if `path` is not there. Any other failure is an error that names `path`. */
export function ifPresent<T>(path: string, read: (path: string) => T): T | undefined {
  return explained(`cannot read ${path}`, () => {
    try {
      return read(path);
    } catch (error) {
      if (meansAbsent(codeOf(error) ?? '', path)) return undefined;
      throw error;
    }
  });
}

/** As `ifPresent`, for a file that may rightly be closed to this user: that too gives undefined. */
export function ifPermitted<T>(path: string, read: (path: string) => T): T | undefined {
  try {
    return ifPresent(path, read);
  } catch (error) {
    if (FORBIDDEN.includes(codeOf(error) ?? '')) return undefined;
    throw error;
  }
}

/**
 * What `attempt` gives, or undefined when a system call in it fails. It is for clean-up, for a write that nothing
 * depends on, and for a try that has a fallback. Never use it to learn whether something is there, or runs.
 */
export function bestEffort<T>(attempt: () => T): T | undefined {
  try {
    return attempt();
  } catch (error) {
    if (codeOf(error) === undefined) throw error;
    return undefined;
  }
}

/** Identifies a file's present contents without reading it; undefined when there is no such file. */
export function stampOf(path: string): string | undefined {
  const stamp = native.stamp(path);
  if (typeof stamp === 'string') return stamp;
  requireAbsent(stamp, path);
  return undefined;
}

/** The same for a file, or for a folder with all that is directly in it. */
export function stampWithEntries(path: string): string | undefined {
  const stamps = native.stampsIn(path);
  if (typeof stamps === 'string') return stamps;
  requireAbsent(stamps, path, ...FORBIDDEN);
  return stampOf(path);
}

export function modeOfStamp(stamp: string): number {
  return parseInt(stamp, 8);
}

/** In milliseconds since 1970. */
export function modifiedOfStamp(stamp: string | undefined): number | undefined {
  const [seconds, nanoseconds = ''] = stamp?.split(':')[3]?.split('.') ?? [];
  return seconds === undefined ? undefined : parseInt(seconds, 16) * 1000 + parseInt(nanoseconds, 16) / 1e6;
}

export function sizeOfStamp(stamp: string | undefined): number {
  return parseInt(stamp?.split(':')[2] ?? '0', 16);
}

export function isRegularMode(mode: number): boolean {
  return (mode & constants.S_IFMT) === constants.S_IFREG;
}

export function exists(path: string): boolean {
  return stampOf(path) !== undefined;
}

export function isDirectory(path: string): boolean {
  return (modeOfStamp(stampOf(path) ?? '0') & constants.S_IFMT) === constants.S_IFDIR;
}

export function isExecutableFile(path: string): boolean {
  const mode = modeOfStamp(ifPermitted(path, stampOf) ?? '0');
  return isRegularMode(mode) && (mode & 0o111) !== 0;
}

/** Turns a failed system call into a message that begins with `doing`. */
export function explained<T>(doing: string, attempt: () => T): T {
  try {
    return attempt();
  } catch (error) {
    if (error instanceof UserError || codeOf(error) === undefined) throw error;
    throw Object.assign(new UserError(`${doing}: ${causeOf(error)}`), { code: codeOf(error) });
  }
}

/** Empty when there is no such folder. */
export function listFolder(path: string): string[] {
  // Many a folder is missing, and Node takes far longer to throw than the addon to look.
  if (native.stamp(path) === -native.ENOENT) return [];
  return ifPresent(path, (folder) => readdirSync(folder)) ?? [];
}

/** A folder and all the folders below it, parents first. A link to a folder is not followed: it could lead anywhere. */
export function foldersBelow(top: string, ifReadable = ifPresent): string[] {
  const folders = [top];
  for (const folder of folders)
    for (const entry of ifReadable(folder, () => readdirSync(folder, { withFileTypes: true })) ?? [])
      if (entry.isDirectory()) folders.push(`${folder}/${entry.name}`);
  return folders;
}

const scratch = Buffer.allocUnsafeSlow(64 * 1024);

/** Larger than any file of ours or of the kernel's. */
const LONGEST_READ = 64 * 1024 * 1024;

function hasModestSize(path: string): boolean {
  const stamp = stampOf(path) ?? '0';
  return isRegularMode(modeOfStamp(stamp)) && sizeOfStamp(stamp) <= LONGEST_READ;
}

/** Undefined when there is no such file. Of a huge or endless file, only the beginning. */
export function readOptional(path: string, ...harmless: string[]): string | undefined {
  const length = native.readFile(path, scratch);
  if (length < 0) {
    requireAbsent(length, path, 'EISDIR', ...harmless);
    return undefined;
  }
  if (length < scratch.length || !hasModestSize(path)) return scratch.toString('utf8', 0, length);
  return ifPresent(path, (file) => readFileSync(file, 'utf8'));
}

/** A JSON file of ours. Undefined when there is none, or when a crash or a full disk has cut it short. */
export function readJson(path: string): unknown {
  const text = readOptional(path);
  try {
    return text === undefined ? undefined : JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** For a file of /proc. The bytes are good only until the next read, and none come from a process that has gone. */
export function readProcBytes(path: string): Buffer {
  const length = native.readFile(path, scratch);
  if (length < 0) requireAbsent(length, path);
  if (length < scratch.length) return scratch.subarray(0, Math.max(length, 0));
  return ifPresent(path, (file) => readFileSync(file)) ?? Buffer.alloc(0);
}

/** Undefined when `path` is not a link. */
export function readLink(path: string): string | undefined {
  const target = native.linkTarget(native.AT_FDCWD, path);
  if (typeof target === 'string') return target;
  requireAbsent(target, path, 'EINVAL');
  return undefined;
}

/** The path with its links resolved, or as it is if it leads to no file that this user can see. */
export function realPathOf(path: string): string {
  return ifPermitted(path, (given) => realpathSync.native(given)) ?? path;
}

/** The status of the file that `path` leads to. Undefined when there is none. */
export function statOf(path: string): Stats | undefined {
  return ifPresent(path, (file) => statSync(file, { throwIfNoEntry: false }));
}

/** As `statOf`, but of a link itself. */
export function lstatOf(path: string): Stats | undefined {
  return ifPresent(path, (file) => lstatSync(file, { throwIfNoEntry: false }));
}

/** Whether this user may use the file in the ways of `mode`, such as `W_OK`. */
export function mayAccess(path: string, mode: number): boolean {
  try {
    accessSync(path, mode);
    return true;
  } catch (error) {
    requireAbsent((error as NodeJS.ErrnoException).errno ?? -native.ENOENT, path, ...FORBIDDEN, 'EROFS', 'ETXTBSY');
    return false;
  }
}

/** Reads an open file that a user wrote, refusing what could stall or swamp us. */
function readBoundedFrom(fd: number, path: string): Buffer {
  const status = fstatSync(fd);
  if (status.isCharacterDevice()) return Buffer.alloc(0);
  if (!status.isFile()) throw new UserError(`${path}: not a regular file`);
  if (status.size > LIMITS.fileBytes)
    throw new UserError(`${path}: larger than the limit of ${LIMITS.fileBytes / 1024} KiB`);
  const bytes = Buffer.allocUnsafe(status.size);
  return bytes.subarray(0, readSync(fd, bytes, 0, bytes.length, 0));
}

export function readBounded(path: string): Buffer {
  const isPlain = isRegularMode(modeOfStamp(stampOf(path) ?? '0'));
  const length = isPlain ? native.readFile(path, scratch) : -1;
  if (length >= 0 && length < scratch.length) return Buffer.from(scratch.subarray(0, length));
  return explained(path, () =>
    withFile(path, constants.O_RDONLY | constants.O_NONBLOCK, (fd) => readBoundedFrom(fd, path)),
  );
}

export function withFile<T>(path: string | Buffer, flags: number | string, use: (fd: number) => T, mode?: number): T {
  const fd = openSync(path, flags, mode);
  try {
    return use(fd);
  } finally {
    closeSync(fd);
  }
}

/** With exactly this mode, whatever the caller's umask. Missing parents get 755. */
export function makeFolder(path: string, mode = 0o755): void {
  let result = native.mkdir(path, mode);
  if (result === -native.ENOENT) {
    makeFolder(dirname(path));
    result = native.mkdir(path, mode);
  }
  if (result < 0 && result !== -native.EEXIST && !exists(path)) throw systemError(result, `cannot make ${path}`);
}

/** With exactly this mode, whatever the caller's umask. */
export function writeFile(path: string, data: string | Buffer, mode = 0o644): void {
  checked(native.writeFile(path, bytesOf(data), constants.O_TRUNC, mode), `cannot write ${path}`);
}

/** As `replaceByRename`, but by the addon: it runs five times for each daemon, and Node's calls cost twice as much. */
export function replaceFile(path: string, data: string | Buffer, mode = 0o644): void {
  const draft = draftOf(path);
  const written = native.writeFile(draft, bytesOf(data), constants.O_TRUNC, mode);
  const result = written < 0 ? written : native.rename(draft, path);
  if (result >= 0) return;
  removeFile(draft);
  throw systemError(result, `cannot write ${path}`);
}

/** False when it was not there, or cannot be removed. */
export function removeFile(path: string): boolean {
  return native.unlink(path) === 0;
}

/** False when it was not there, or is not empty. */
export function removeFolder(path: string): boolean {
  return native.rmdir(path) === 0;
}
