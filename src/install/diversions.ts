/**
 * dpkg's diversions. A diverted path is ours, and dpkg upgrades or removes the file that we set aside in its stead.
 * Where dpkg does not manage the destination, nothing here does anything.
 */
import { spawnSync } from 'node:child_process';
import { dirname, join } from 'node:path';
import { UserError } from '../model/errors';
import { exists, realPathOf } from '../system/files';
import { setAsideName } from './manifest';

const env = { PATH: '/usr/sbin:/usr/bin:/sbin:/bin', LC_ALL: 'C' };

/**
 * Where a package's file goes after it has moved to its other spelling. With one target for both, dpkg would unpack
 * the new file there and then delete it as the old one.
 */
export const MOVED_SUFFIX = '.moved';

export class Diversions {
  private readonly database: string;
  private readonly isManaged: boolean;
  /** Everyone's diversions, from path to path. */
  private readonly targets = new Map<string, string>();
  /** What `needed` found to belong to a package. */
  private readonly owned = new Set<string>();

  constructor(private readonly destination: string) {
    this.database = join(destination, '/var/lib/dpkg');
    this.isManaged = exists(`${this.database}/status`) && exists('/usr/bin/dpkg-divert');
    const listing = this.isManaged ? this.run('dpkg-divert', ['--list']) : '';
    for (const [, from = '', to = ''] of listing.matchAll(/diversion of (\/.*) to (\/.*?)(?: by \S+)?$/gm))
      this.targets.set(from, to);
  }

  /** Whether we divert it. */
  has(path: string): boolean {
    return this.isManaged && this.spellingsOf(path).some((spelling) => this.isOurs(spelling));
  }

  /** Those of the paths that a package owns and that `add` has work for. A path can have only one diversion. */
  needed(paths: string[]): string[] {
    const open = (this.isManaged ? paths : [])
      .map((path) => this.spellingsOf(path))
      .filter((spellings) => spellings.every((each) => !this.targets.has(each) || this.isOurs(each)))
      .filter((spellings) => spellings.some((each) => !this.targets.has(each)));
    if (open.length === 0) return [];
    // The status 1 means that some belong to no package.
    const answer = this.run('dpkg-query', ['--search', ...open.flat()], [0, 1]);
    for (const [, path = ''] of answer.matchAll(/^(?!(?:local )?diversion ).*?: (\/.*)/gm)) this.owned.add(path);
    return open.filter((spellings) => spellings.some((each) => this.owned.has(each))).map(([path]) => path);
  }

  /** It moves no file: dpkg-divert's own rename would leave the path missing for a moment. */
  add(path: string): void {
    for (const spelling of this.spellingsOf(path).filter((each) => !this.targets.has(each))) {
      const target = setAsideName(spelling) + (this.owned.has(spelling) ? '' : MOVED_SUFFIX);
      this.run('dpkg-divert', ['--local', '--no-rename', '--divert', target, '--add', spelling]);
      this.targets.set(spelling, target);
    }
  }

  remove(path: string): void {
    for (const spelling of [path, otherSpelling(path)].filter((each) => this.isOurs(each))) {
      this.run('dpkg-divert', ['--local', '--no-rename', '--remove', spelling]);
      this.targets.delete(spelling);
    }
  }

  private isOurs(spelling: string): boolean {
    return this.targets.get(spelling)?.startsWith(setAsideName(spelling)) ?? false;
  }

  /**
   * Where /sbin is a link into /usr, dpkg still takes /sbin/openrc and /usr/sbin/openrc for two files. A package may
   * own either, and its next release the other.
   */
  private spellingsOf(path: string): [string, ...string[]] {
    const other = otherSpelling(path);
    const [folder, otherFolder] = [path, other].map((each) => realPathOf(join(this.destination, dirname(each))));
    return folder === otherFolder ? [path, other] : [path];
  }

  private run(tool: string, args: string[], goodStatuses = [0]): string {
    const { status, stdout, stderr, error } = spawnSync(tool, ['--admindir', this.database, ...args], {
      env,
      encoding: 'utf8',
    });
    if (status === null || !goodStatuses.includes(status))
      throw new UserError(`${tool} failed: ${error?.message ?? stderr.trim()}`);
    return stdout;
  }
}

function otherSpelling(path: string): string {
  return path.startsWith('/usr/') ? path.slice('/usr'.length) : `/usr${path}`;
}
