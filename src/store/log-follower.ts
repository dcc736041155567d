import { closeSync, fstatSync, openSync, readSync, watch, type FSWatcher } from 'node:fs';
import { basename } from 'node:path';
import { every, type Cancel, type Clock } from '../system/clock';
import { exists, stampOf, tolerant } from '../system/files';
import type { Root } from '../system/root';
import { Logs, parseLog, type LogLine } from './logs';

interface Position {
  inode: number;
  offset: number;
}

/** For folders that are not there yet, and where inotify has run out. */
const LOOK_AGAIN_MS = 500;
const NEWLINE = 10;

/** Reads logs as they grow, through rotations. It holds no file open. */
export class LogFollower {
  private readonly logs: Logs;
  private readonly positions = new Map<string, Position>();
  private readonly watchers = new Map<string, FSWatcher>();

  /** With no `services`, every one that has or gets a log. */
  constructor(
    private readonly root: Root,
    private readonly services?: string[],
  ) {
    this.logs = new Logs(root);
  }

  /** What has come since the last call, which the first time is everything; the oldest first. */
  read(services = this.services ?? this.logs.names()): LogLine[] {
    const perFile = services.flatMap((service) =>
      this.logs.filesOf(service).map((file) => parseLog(service, this.readFresh(file))),
    );
    const filled = perFile.filter((lines) => lines.length > 0);
    return filled.length > 1 ? filled.flat().sort((a, b) => a.time - b.time) : filled.flat();
  }

  follow(clock: Clock, received: (lines: LogLine[]) => void): Cancel {
    const pass = (lines: LogLine[]): void => void (lines.length > 0 && received(lines));
    const changed = (_event: string, file: string | null): void => {
      const service = basename(file ?? '').replace(/\.log(\.1)?$/, '');
      if (this.services?.includes(service) ?? true) pass(this.read([service]));
    };
    const look = (): void => {
      const unwatched = this.root.logFolders.filter((folder) => !this.watchers.has(folder) && exists(folder));
      for (const folder of unwatched) {
        const watcher = tolerant(() => watch(folder, changed));
        if (watcher)
          this.watchers.set(
            folder,
            watcher.on('error', () => this.watchers.delete(folder)),
          );
      }
      if (unwatched.length > 0) pass(this.read());
    };
    look();
    const stopLooking = every(clock, LOOK_AGAIN_MS, look);
    return () => {
      stopLooking();
      for (const watcher of this.watchers.values()) watcher.close();
      pass(this.read());
    };
  }

  private readFresh(file: string): string {
    const known = this.positions.get(file);
    const inodeOf = (path: string): number => parseInt(stampOf(path)?.split(':')[1] ?? '', 16);
    const older = `${file}.1`;
    const wasRotated = !known || inodeOf(file) !== known.inode;
    return (wasRotated ? this.readFrom(file, older) : '') + this.readFrom(file, file);
  }

  /** Whole lines only, from where `file` was left if `path` is the same file. */
  private readFrom(file: string, path: string): string {
    const fd = exists(path) ? tolerant(() => openSync(path, 'r')) : undefined;
    if (fd === undefined) return '';
    try {
      const { ino, size } = fstatSync(fd);
      const known = this.positions.get(file);
      const offset = known?.inode === ino && known.offset <= size ? known.offset : 0;
      const bytes = Buffer.allocUnsafe(size - offset);
      const end = bytes.subarray(0, readSync(fd, bytes, 0, bytes.length, offset)).lastIndexOf(NEWLINE) + 1;
      this.positions.set(file, { inode: ino, offset: offset + end });
      return bytes.toString('utf8', 0, end);
    } finally {
      closeSync(fd);
    }
  }
}
