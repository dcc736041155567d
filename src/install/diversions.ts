/**
 * dpkg's diversions. A diverted path is ours, and dpkg upgrades or removes the file that we set aside in its stead.
 * Where dpkg does not manage the destination, nothing here does anything.
 */
import { dirname, join } from 'node:path';
import { realPathOf } from '../system/files';
import type { Dpkg } from './dpkg';
import { setAsideName } from './manifest';

/**
 * Where a package's file goes after it has moved to its other spelling. With one target for both, dpkg would unpack
 * the new file there and then delete it as the old one.
 */
export const MOVED_SUFFIX = '.moved';

export class Diversions {
  /** Everyone's diversions, from path to path. */
  private readonly targets = new Map<string, string>();
  /** What `needed` found to belong to a package. */
  private readonly owned = new Set<string>();

  constructor(private readonly dpkg: Dpkg) {
    const listing = this.dpkg.isManaged ? this.dpkg.run('dpkg-divert', ['--list']) : '';
    for (const [, from = '', to = ''] of listing.matchAll(/diversion of (\/.*) to (\/.*?)(?: by \S+)?$/gm))
      this.targets.set(from, to);
  }

  /** Whether we divert it. */
  has(path: string): boolean {
    return this.dpkg.isManaged && this.spellingsOf(path).some((spelling) => this.isOurs(spelling));
  }

  /** Those of the paths that a package owns and that `add` has work for. A path can have only one diversion. */
  needed(paths: string[]): string[] {
    const open = (this.dpkg.isManaged ? paths : [])
      .map((path) => this.spellingsOf(path))
      .filter((spellings) => spellings.every((each) => !this.targets.has(each) || this.isOurs(each)))
      .filter((spellings) => spellings.some((each) => !this.targets.has(each)));
    if (open.length === 0) return [];
    // The status 1 means that some belong to no package.
    const answer = this.dpkg.run('dpkg-query', ['--search', ...open.flat()], [0, 1]);
    for (const [, path = ''] of answer.matchAll(/^(?!(?:local )?diversion ).*?: (\/.*)/gm)) this.owned.add(path);
    return open.filter((spellings) => spellings.some((each) => this.owned.has(each))).map(([path]) => path);
  }

  /** It moves no file: dpkg-divert's own rename would leave the path missing for a moment. */
  add(path: string): void {
    for (const spelling of this.spellingsOf(path).filter((each) => !this.targets.has(each))) {
      const target = setAsideName(spelling) + (this.owned.has(spelling) ? '' : MOVED_SUFFIX);
      this.dpkg.run('dpkg-divert', ['--local', '--no-rename', '--divert', target, '--add', spelling]);
      this.targets.set(spelling, target);
    }
  }

  remove(path: string): void {
    for (const spelling of [path, otherSpelling(path)].filter((each) => this.isOurs(each))) {
      this.dpkg.run('dpkg-divert', ['--local', '--no-rename', '--remove', spelling]);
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
    const [folder, otherFolder] = [path, other].map((each) => realPathOf(join(this.dpkg.destination, dirname(each))));
    return folder === otherFolder ? [path, other] : [path];
  }
}

function otherSpelling(path: string): string {
  return path.startsWith('/usr/') ? path.slice('/usr'.length) : `/usr${path}`;
}
