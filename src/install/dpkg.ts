import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { UserError } from '../model/errors';
import { exists } from '../system/files';

/** Set for the dpkg that an install runs, whose hook would otherwise wait for that install's lock. */
export const OWN_CALL = 'UNITRC_CALLS_DPKG';

const env = { PATH: '/usr/sbin:/usr/bin:/sbin:/bin', LC_ALL: 'C', [OWN_CALL]: '1' };

/** dpkg's programs, as they act on one destination. */
export class Dpkg {
  readonly database: string;
  readonly isManaged: boolean;

  constructor(readonly destination: string) {
    this.database = join(destination, '/var/lib/dpkg');
    this.isManaged = exists(`${this.database}/status`) && exists('/usr/bin/dpkg-divert');
  }

  /** What is left of a package: after a removal its configuration files, and after a purge nothing. */
  filesOf(name: string): string[] {
    if (!this.isManaged) return [];
    // The status 1 means that there is no such package.
    return this.run('dpkg-query', ['--listfiles', name], [0, 1]).match(/^\/.*/gm) ?? [];
  }

  run(tool: 'dpkg' | 'dpkg-deb' | 'dpkg-divert' | 'dpkg-query', args: string[], goodStatuses = [0]): string {
    const database = ['--admindir', this.database];
    const where = {
      dpkg: ['--root', this.destination],
      'dpkg-deb': [],
      'dpkg-divert': database,
      'dpkg-query': database,
    };
    const { status, stdout, stderr, error } = spawnSync(tool, [...where[tool], ...args], { env, encoding: 'utf8' });
    if (status === null || !goodStatuses.includes(status))
      throw new UserError(`${tool} failed: ${error?.message ?? stderr.trim()}`);
    return stdout;
  }
}
