import { closeSync, constants, fstatSync, openSync, readFileSync, readSync, readdirSync } from 'node:fs';
import { dirname } from 'node:path';
import { UserError, codeOf } from '../model/errors';
import { LIMITS } from '../model/limits';
import { bytesOf } from './bytes';
import { causeOf, native, systemError } from './native';

/** Identifies a file's present contents without reading it; undefined when there is no such file. */
export function stampOf(path: string): string | undefined {
  const stamp = native.stamp(path);
  return typeof stamp === 'string' ? stamp : undefined;
}

/** The same for a file, or for a folder with all that is directly in it. */
export function stampWithEntries(path: string): string | undefined {
  const stamps = native.stampsIn(path);
  return typeof stamps === 'string' ? stamps : stampOf(path);
}

export function modeOfStamp(stamp: string): number {
  return parseInt(stamp, 8);
}

/** In milliseconds since 1970. */
export function modifiedOfStamp(stamp: string | undefined): number | undefined {
  const [seconds, nanoseconds = ''] = stamp?.split(':')[3]?.split('.') ?? [];
  return seconds === undefined ? undefined : parseInt(seconds, 16) * 1000 + parseInt(nanoseconds, 16) / 1e6;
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
  const mode = modeOfStamp(stampOf(path) ?? '0');
  return isRegularMode(mode) && (mode & 0o111) !== 0;
}

/** What `attempt` gives, or undefined when a system call in it fails. */
export function tolerant<T>(attempt: () => T): T | undefined {
  try {
    return attempt();
  } catch (error) {
    if (codeOf(error) === undefined) throw error;
    return undefined;
  }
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

/** Running out of descriptors is an error. Otherwise a live process would read as gone, or a runlevel as empty. */
function outOfDescriptors(errno: number): boolean {
  return errno === -native.EMFILE || errno === -native.ENFILE;
}

export function listFolder(path: string): string[] {
  try {
    return exists(path) ? readdirSync(path) : [];
  } catch (error) {
    const { errno = 0 } = error as NodeJS.ErrnoException;
    if (outOfDescriptors(errno)) throw systemError(errno, `cannot read ${path}`);
    return [];
  }
}

const scratch = Buffer.allocUnsafeSlow(64 * 1024);

/** Larger than any file of ours or of the kernel's. */
const LONGEST_READ = 64 * 1024 * 1024;

function hasModestSize(path: string): boolean {
  const stamp = stampOf(path) ?? '0';
  return isRegularMode(modeOfStamp(stamp)) && parseInt(stamp.split(':')[2] ?? '', 16) <= LONGEST_READ;
}

/** Undefined when it cannot be read. Of a huge or endless file, only the beginning. */
export function readOptional(path: string): string | undefined {
  const length = native.readFile(path, scratch);
  if (outOfDescriptors(length)) throw systemError(length, `cannot read ${path}`);
  if (length < 0) return undefined;
  if (length < scratch.length || !hasModestSize(path)) return scratch.toString('utf8', 0, length);
  return tolerant(() => readFileSync(path, 'utf8'));
}

/** For a file of /proc. The bytes are good only until the next read, and none come from a file that cannot be read. */
export function readProcBytes(path: string): Buffer {
  const length = native.readFile(path, scratch);
  if (length < scratch.length) return scratch.subarray(0, Math.max(length, 0));
  return tolerant(() => readFileSync(path)) ?? Buffer.alloc(0);
}

export function readLink(path: string): string | undefined {
  const target = native.linkTarget(-1, path);
  return typeof target === 'string' ? target : undefined;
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
  const result = native.writeFile(path, typeof data === 'string' ? bytesOf(data) : data, constants.O_TRUNC, mode);
  if (result < 0) throw systemError(result, `cannot write ${path}`);
}

/** Readers see the old contents or the new, never a part. */
export function replaceFile(path: string, data: string | Buffer, mode = 0o644): void {
  const draft = `${path.slice(0, path.lastIndexOf('/'))}/.new.${process.pid}`;
  const written = native.writeFile(draft, typeof data === 'string' ? bytesOf(data) : data, constants.O_TRUNC, mode);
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
