/** Which files the patterns of a `watch` key stand for, and which folders could hold them. */
import { basename, resolve } from 'node:path';
import picomatch from 'picomatch';
import { exists, realPathOf } from '../../system/files';

/** Entered only by a pattern that names them. */
const SKIPPED_FOLDERS = ['.git', 'node_modules', '.rc'];
/** Editors write these while a file is merely open. 4913 is vim's test of a folder. */
const EDITORS_FILE = /^\..*\.sw[a-px]$|~$|^\.#|^#.*#$|^4913$/;

/** The names that lead from `folder` down to `path`. Undefined when it is not inside. */
export function namesBelow(folder: string, path: string): string[] | undefined {
  if (path === folder) return [];
  const prefix = folder === '/' ? folder : `${folder}/`;
  return path.startsWith(prefix) ? path.slice(prefix.length).split('/') : undefined;
}

/** A file, or a folder with all that is in it, or a glob that stands for several of these. */
class Pattern {
  private readonly matchesGlob?: (path: string) => boolean;
  /** A test for each name, up to the first part of the glob that can span folders. */
  private readonly leadingNames: ((name: string) => boolean)[] = [];

  /** `base` is the part that has no wildcard. */
  constructor(
    readonly base: string,
    glob = '',
  ) {
    if (glob === '') return;
    this.matchesGlob = picomatch([glob, `${glob}/**`], { dot: true });
    const parts = glob.split('/');
    const spanning = parts.findIndex((part) => part === '' || /\*\*|[{(][^})]*$/.test(part));
    this.leadingNames = parts
      .slice(0, spanning < 0 ? undefined : spanning)
      .map((part) => picomatch(part, { dot: true }));
  }

  matches(path: string): boolean {
    const names = this.namesOf(path);
    if (!names || (names.length > 0 && EDITORS_FILE.test(basename(path)))) return false;
    return !this.matchesGlob || (names.length > 0 && this.matchesGlob(names.join('/')));
  }

  mayMatchInside(folder: string): boolean {
    return this.namesOf(folder)?.every((name, index) => this.leadingNames[index]?.(name) ?? true) ?? false;
  }

  private namesOf(path: string): string[] | undefined {
    const names = namesBelow(this.base, path);
    return names?.some((name) => SKIPPED_FOLDERS.includes(name)) ? undefined : names;
  }
}

function parse(folder: string, text: string): Pattern[] {
  const path = resolve(folder, text);
  const { base, glob, isGlob } = picomatch.scan(text, { unescape: true });
  // A name such as app/(shop) is no glob where there is such a file.
  if (isGlob && !exists(path)) return [new Pattern(resolve(folder, base), glob.replace(/\/+$/, ''))];
  // A change through a link shows only where the file really is.
  return [...new Set([path, realPathOf(path)])].map((each) => new Pattern(each));
}

export class WatchPatterns {
  private readonly included: Pattern[];
  private readonly excluded: Pattern[];

  /** A pattern that begins with `!` takes files out again. `ignored` are plain paths that do the same. */
  constructor(folder: string, patterns: string[], ignored: string[]) {
    this.included = patterns.flatMap((text) => (text.startsWith('!') ? [] : parse(folder, text)));
    this.excluded = [
      ...patterns.flatMap((text) => (text.startsWith('!') ? parse(folder, text.slice(1)) : [])),
      ...ignored.map((path) => new Pattern(path)),
    ];
  }

  get bases(): string[] {
    return this.included.map(({ base }) => base);
  }

  matches(path: string): boolean {
    return this.included.some((pattern) => pattern.matches(path)) && !this.isExcluded(path);
  }

  /** Whether a pattern spells this path out, as its base or on the way there. Only such links are followed. */
  names(path: string): boolean {
    return this.included.some(({ base }) => namesBelow(path, base));
  }

  mayMatchInside(folder: string): boolean {
    return (
      this.names(folder) || (this.included.some((each) => each.mayMatchInside(folder)) && !this.isExcluded(folder))
    );
  }

  private isExcluded(path: string): boolean {
    return this.excluded.some((pattern) => pattern.matches(path));
  }
}
