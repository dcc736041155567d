/** A service's own logs: the files that its processes have open for appending, or as their standard output or error. */
import { constants } from 'node:fs';
import type { Environment } from '../../model/launch';
import { membersSince } from '../../process/membership';
import { bestEffort, listFolder, readLink, readOptional, statOf } from '../../system/files';

function isLogOf(pid: number, fd: string, path: string): boolean {
  if (readLink(`/proc/${pid}/fd/${fd}`) !== path) return false;
  const [, octal = '0'] = /^flags:\s*(\d+)/m.exec(readOptional(`/proc/${pid}/fdinfo/${fd}`) ?? '') ?? [];
  const flags = parseInt(octal, 8);
  if (fd === '1' || fd === '2' || flags & constants.O_APPEND) return true;
  // A shell makes the file first, and then moves its descriptor.
  return (flags & constants.O_WRONLY) !== 0 && statOf(path)?.size === 0;
}

/** Paths have no link in them. Where it cannot tell, a file is no log, so that its change counts. */
export class OpenLogs {
  private readonly found = new Map<string, { pid: number; fd: string }>();

  constructor(
    private readonly service: string,
    private readonly selector: Environment,
  ) {}

  /** Whether an earlier search has found it, and it is open still. */
  has(path: string): boolean {
    const holder = this.found.get(path);
    if (holder && !bestEffort(() => isLogOf(holder.pid, holder.fd, path))) this.found.delete(path);
    return this.found.has(path);
  }

  /** It may take a pass over /proc. */
  search(path: string): boolean {
    const members = bestEffort(() => membersSince(this.service, { selector: this.selector, launchedAt: 0 }));
    for (const { pid } of members ?? []) {
      const fd = bestEffort(() => listFolder(`/proc/${pid}/fd`).find((each) => isLogOf(pid, each, path)));
      if (fd === undefined) continue;
      this.found.set(path, { pid, fd });
      return true;
    }
    return false;
  }
}
