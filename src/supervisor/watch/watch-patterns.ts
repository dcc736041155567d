/** Which files the patterns of a `watch` key stand for, and which folders could hold them. */
import { basename, resolve } from 'node:path';
import picomatch from 'picomatch';
import { messageOf } from '../../model/errors';
import { bestEffort, exists, realPathOf } from '../../system/files';

/** Entered only by a pattern that names them. */
const SKIPPED_FOLDERS = ['.git', 'node_modules', '__pycache__', '.rc'];
/** Editors write these while a file is merely open. 4913 is vim's test of a folder. */
const EDITORS_FILE = /^\..*\.sw[a-px]$|~$|^\.#|^#.*#$|^4913$/;

/** Brackets are a class and `[!x]` its opposite, as in glob(7). Parentheses are themselves, except in `@(a|b)` and its kin. */
function compile(glob: string): (path: string) => boolean {
  return picomatch(glob.replace(/(?<![\\?*+@!])\(([^()|]*)\)/g, '\\($1\\)'), {
    dot: true,
    posix: true,
    nonegate: true,
  });
}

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
    const tests = [glob, `${glob}/**`].map(compile);
    this.matchesGlob = (path) => tests.some((test) => test(path));
    const parts = glob.split('/');
    const spanning = parts.findIndex((part) => part === '' || /\*\*|[{(][^})]*$/.test(part));
    this.leadingNames = parts.slice(0, spanning < 0 ? undefined : spanning).map(compile);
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

function parse(folder: string, text: string): Pattern {
  const names = text.split('/').filter((name) => name !== '');
  let base = text.startsWith('/') ? '/' : folder;
  for (const [index, name] of names.entries()) {
    // A name such as [id] is no glob where there is such a file.
    const isThere = bestEffort(() => exists(resolve(base, name)));
    if (!isThere && /(?<!\\)(?:[*?[{]|[+@!]\()/.test(name)) return new Pattern(base, names.slice(index).join('/'));
    base = resolve(base, isThere ? name : name.replace(/\\(.)/g, '$1'));
  }
  return new Pattern(base);
}

export class WatchPatterns {
  /** Why a pattern is left out. */
  fault?: string;
  private readonly included: Pattern[] = [];
  private readonly excluded: Pattern[] = [];
  private readonly excludedNames: { test: (name: string) => boolean; isForFolders: boolean }[] = [];
  private readonly ignored: string[];

  /** A pattern that begins with `!` takes files out again. `ignored` are plain paths that do the same. */
  constructor(folder: string, patterns: string[], ignored: string[]) {
    this.ignored = [...new Set([...ignored, ...ignored.map(realPathOf)])];
    for (const text of patterns)
      try {
        if (text.startsWith('!')) this.exclude(folder, text.slice(1));
        else this.included.push(parse(folder, text));
      } catch (error) {
        this.fault ??= `"${text.slice(0, 40)}" is no pattern: ${messageOf(error).slice(0, 200)}`;
      }
  }

  get bases(): string[] {
    return this.included.map(({ base }) => base);
  }

  matches(path: string): boolean {
    return this.included.some((each) => each.matches(path) && !this.isExcluded(each, path, false));
  }

  mayMatchInside(folder: string): boolean {
    return this.included.some((each) => each.mayMatchInside(folder) && !this.isExcluded(each, folder, true));
  }

  isIgnored(path: string): boolean {
    return this.ignored.some((each) => namesBelow(each, path));
  }

  /** As in .gitignore. A leading slash may also be that of an absolute path. */
  private exclude(folder: string, text: string): void {
    const name = text.replace(/\/$/, '');
    if (name.includes('/')) this.excluded.push(parse(folder, text), parse(folder, `./${text}`));
    else {
      const test = compile(name);
      this.excludedNames.push({ test: (each) => each === name || test(each), isForFolders: name !== text });
    }
  }

  private isExcluded({ base }: Pattern, path: string, isFolder: boolean): boolean {
    const names = namesBelow(base, path) ?? [];
    return (
      this.excludedNames.some(({ test, isForFolders }) =>
        (isForFolders && !isFolder ? names.slice(0, -1) : names).some((name) => test(name)),
      ) ||
      // An item that names something excluded takes it in again.
      this.excluded.some((pattern) => pattern.matches(path) && !pattern.matches(base)) ||
      this.isIgnored(path)
    );
  }
}
