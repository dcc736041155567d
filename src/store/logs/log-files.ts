/** Reading a log's files, which may be renamed or removed at any moment. None is held open. */
import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import { exists, ifPermitted } from '../../system/files';

export const NEWLINE = 10;
const PAGE_BYTES = 4096;

export interface LogFile {
  /** An inode alone will not do: a new log may get that of the one which its rotation replaced. */
  identity: string;
  /** Where its last whole line ends. */
  size: number;
}

/** One service's log in one folder, as it was at one moment. */
export interface KeptLog {
  service: string;
  /** Of the file that is written. The older one is `PATH.1`. */
  path: string;
  /** The older first. */
  files: LogFile[];
  /** It has been rotated, so lines from before its first may have been dropped. */
  wasRotated: boolean;
}

export interface OpenLog {
  fd: number;
  identity: string;
  size: number;
}

/** `use` gets nothing when there is no such file. */
export function withLog<T>(path: string, use: (file?: OpenLog) => T): T {
  const fd = exists(path) ? ifPermitted(path, () => openSync(path, 'r')) : undefined;
  if (fd === undefined) return use();
  try {
    const { ino, birthtimeNs, size } = fstatSync(fd, { bigint: true });
    return use({ fd, identity: `${ino} ${birthtimeNs}`, size: Number(size) });
  } finally {
    closeSync(fd);
  }
}

/** A log's two files at one moment. After a rotation between their openings, `PATH.1` may be the same file or a later one. */
export function withBothFiles<T>(path: string, use: (older?: OpenLog, present?: OpenLog) => T): T {
  const isStillThere = ({ identity }: OpenLog): boolean => withLog(path, (now) => now?.identity === identity);
  const used = withLog(path, (present) =>
    withLog(`${path}.1`, (older) =>
      older && present && !isStillThere(present) ? undefined : { result: use(older, present) },
    ),
  );
  return used ? used.result : withBothFiles(path, use);
}

export function readRange(fd: number, from: number, to: number): Buffer {
  const bytes = Buffer.allocUnsafe(to - from);
  return bytes.subarray(0, readSync(fd, bytes, 0, bytes.length, from));
}

/** The last place at or before `offset` where a line begins. */
export function lineStartBefore(fd: number, offset: number): number {
  for (let to = offset; to > 0; to -= PAGE_BYTES) {
    const from = Math.max(0, to - PAGE_BYTES);
    const found = readRange(fd, from, to).lastIndexOf(NEWLINE);
    if (found >= 0) return from + found + 1;
  }
  return 0;
}

/** The first place after `offset` where a line begins, or else `limit`. */
export function lineStartAfter(fd: number, offset: number, limit: number): number {
  for (let from = offset; from < limit; from += PAGE_BYTES) {
    const found = readRange(fd, from, Math.min(limit, from + PAGE_BYTES)).indexOf(NEWLINE);
    if (found >= 0) return from + found + 1;
  }
  return limit;
}

export function keptLog(service: string, path: string): KeptLog {
  return withBothFiles(path, (older, present) => {
    const files = [older, present]
      .filter((file) => file !== undefined)
      .map(({ fd, identity, size }) => ({ identity, size: lineStartBefore(fd, size) }));
    return { service, path, files, wasRotated: older !== undefined };
  });
}

/** Undefined once that file has been rotated away, or emptied. */
export function withLogFile<T>({ path }: KeptLog, file: LogFile, use: (fd: number) => T): T | undefined {
  const ifSame = (open?: OpenLog): T | undefined =>
    open?.identity === file.identity && open.size >= file.size ? use(open.fd) : undefined;
  return withLog(path, ifSame) ?? withLog(`${path}.1`, ifSame);
}
