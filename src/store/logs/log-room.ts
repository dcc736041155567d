/**
 * Keeps the logs of one folder within a tenth of their file system.
 *
 * The room is shared out so that no service costs another its lines: logs that are smaller than `share` stay whole, and
 * `share` is as large as that allows. A service's two files are each rotated at half of it. So only a log that has stopped
 * growing while others began has to be cut. Several processes write logs, and each measures the folder for itself.
 */
import { readSync, statfsSync } from 'node:fs';
import { bestEffort, listFolder, replaceFile, sizeOfStamp, stampOf, withFile, writeFile } from '../../system/files';
import { native } from '../../system/native';
import { os } from '../../system/os';

/** A file with this mode is the end of a log that was cut, so whoever follows that log has seen its lines. */
export const CUT_MODE = 0o400;

const PART_OF_FILE_SYSTEM = 0.1;
/** The rest is for what is written between two measurements. */
const PART_SHARED_OUT = 0.75;
/** Another file system may have been mounted there. */
const MEASURE_MS = 10_000;
/** What a cut keeps is copied, and the supervisor waits for that. */
const MOST_KEPT_BYTES = 1024 * 1024;
const NEWLINE = 10;

const sizeOf = (path: string): number => sizeOfStamp(stampOf(path));

/** The largest share at which logs of these sizes fit in `room`, if each that is larger is cut to it. */
export function fairShare(sizes: number[], room: number): number {
  let left = room;
  for (const [index, size] of sizes.toSorted((a, b) => a - b).entries()) {
    const share = left / (sizes.length - index);
    if (size > share || index === sizes.length - 1) return share;
    left -= size;
  }
  return room;
}

/** Keeps the last lines of a service, which may tell why it has stopped. Its older file stays, to show that there were more. */
function cut(path: string, share: number): void {
  const older = `${path}.1`;
  const wanted = Math.floor(Math.min(share / 2, MOST_KEPT_BYTES));
  if (sizeOf(path) >= share / 2) native.rename(path, older);
  const from = sizeOf(older) - wanted;
  if (from <= 0) return;
  const end = Buffer.alloc(wanted);
  withFile(older, 'r', (fd) => readSync(fd, end, 0, wanted, from));
  try {
    replaceFile(older, end.subarray(end.indexOf(NEWLINE) + 1 || wanted), CUT_MODE);
  } catch {
    // The file system is full.
    native.unlink(older);
    writeFile(older, '', CUT_MODE);
  }
}

export class LogRoom {
  private share = Infinity;
  /** How much this process may write before it measures again. */
  private allowance = 0;
  private measuredAt = 0;

  constructor(readonly folder: string) {}

  /** The size at which a file of this folder is to be rotated. */
  fileLimit(time: number): number {
    if (this.allowance <= 0 || Math.abs(time - this.measuredAt) > MEASURE_MS) {
      this.measuredAt = time;
      this.allowance = bestEffort(() => this.measure()) ?? 0;
    }
    return this.share / 2;
  }

  wrote(bytes: number): void {
    this.allowance -= bytes;
  }

  /** Cuts the logs that are over their share. Returns the allowance. */
  private measure(): number {
    const { blocks, bsize } = statfsSync(this.folder);
    // ramfs, and a tmpfs with no size, give none.
    const room = (blocks * bsize || os().totalmem()) * PART_OF_FILE_SYSTEM;
    const sizes = new Map<string, number>();
    for (const name of listFolder(this.folder).filter((each) => /\.log(\.1)?$/.test(each))) {
      const path = `${this.folder}/${name.replace(/\.1$/, '')}`;
      sizes.set(path, (sizes.get(path) ?? 0) + sizeOf(`${this.folder}/${name}`));
    }
    const share = fairShare([...sizes.values()], room * PART_SHARED_OUT);
    this.share = share;
    for (const [path, size] of sizes) if (size > share) bestEffort(() => cut(path, share));
    return (room * (1 - PART_SHARED_OUT)) / 2;
  }
}
