/** Looks for the pattern of `ready: log` in what a daemon prints. */
import { constants, fstatSync, readSync } from 'node:fs';
import { stripVTControlCharacters } from 'node:util';
import type { Launch } from '../model/launch';
import { LineSplitter, decodeLine } from '../store/logs/logs';
import { ifPresent, statOf, withFile } from '../system/files';
import { withoutStandardStreams } from '../system/standard-streams';
import type { HealthProblem } from './probes';

/** How far each of a launch's `output log` and `error log` has been read, by path. */
export type LogOffsets = Record<string, number>;

/** A daemon that floods its file must not hold the supervisor up. */
const BYTES_A_LOOK = 1024 * 1024;

/** Take them before the launch: what the files hold then is an earlier run's. */
export function logOffsetsOf(launch: Launch): LogOffsets {
  const files = Object.values(withoutStandardStreams(launch)).filter((channel) => channel.kind === 'file');
  const paths = files.map(({ path }) => (launch.chroot ?? '') + path);
  return Object.fromEntries(paths.map((path) => [path, statOf(path)?.size ?? 0]));
}

export class LogMatch {
  hasMatched = false;
  private readonly pattern: RegExp;
  private readonly files: { path: string; offset: number; splitter: LineSplitter }[];

  constructor(pattern: string, offsets: LogOffsets) {
    this.pattern = RegExp(pattern);
    this.files = Object.entries(offsets).map(([path, offset]) => ({ path, offset, splitter: new LineSplitter() }));
  }

  /** Takes the lines that go to the service's log. */
  hear(lines: string[]): void {
    this.hasMatched ||= lines.some((line) => this.pattern.test(stripVTControlCharacters(line).replace(/\r$/, '')));
  }

  problem(): HealthProblem | undefined {
    for (const file of this.files) {
      const read = (fd: number): void => {
        const { size } = fstatSync(fd);
        // The daemon has emptied it.
        if (size < file.offset) file.offset = 0;
        const bytes = Buffer.allocUnsafe(Math.min(size - file.offset, BYTES_A_LOOK));
        const length = bytes.length > 0 ? readSync(fd, bytes, 0, bytes.length, file.offset) : 0;
        file.offset += length;
        this.hear(file.splitter.push(bytes.subarray(0, length)).map(decodeLine));
      };
      if (statOf(file.path)?.isFile()) ifPresent(file.path, (path) => withFile(path, constants.O_NONBLOCK, read));
    }
    return this.hasMatched ? undefined : { summary: 'has not found its pattern in the output' };
  }
}
