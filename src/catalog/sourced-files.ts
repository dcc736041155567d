/** The files that a service's script, conf.d files and env scripts source, and those that these source in turn. */
import { basename, dirname, normalize } from 'node:path';
import { MAY_SOURCE, SourceFinder } from '../formats/sourced-paths';
import { decodeText } from '../formats/text';
import { UserError, codeOf } from '../model/errors';
import { isPattern, patternMatcher } from '../model/patterns';
import type { Service } from '../model/service';
import { ifPermitted, listFolder, readBounded } from '../system/files';

const MOST_FILES = 64;

/** A new version of a library that all scripts share must not restart the whole machine. Nor is state a setting. */
const IGNORED =
  /^(\/usr)?\/lib(exec)?\/(lsb|init|rc)\/|\/functions\.sh$|^\/etc\/rc\.conf$|^(\/var)?\/run\/|^\/(proc|sys|dev)\//;

export interface SourcedFile {
  path: string;
  /** Unset for one that cannot be read, such as one that is sourced only if it exists, and for a pattern's folder. */
  bytes?: Buffer;
}

/** Undefined for a file that is missing, closed to this user, or no small regular file. All of that shows in its stamp. */
export function contentsOf(path: string): Buffer | undefined {
  try {
    return ifPermitted(path, readBounded);
  } catch (error) {
    if (error instanceof UserError && codeOf(error) === undefined) return undefined;
    throw error;
  }
}

/** `contents` are the service's shell files in the order in which they are loaded, and `environment` is what they see. */
export function sourcedFiles(
  { name, path: ownPath }: Pick<Service, 'name' | 'path'>,
  contents: Buffer[],
  environment: () => Record<string, string | undefined>,
): SourcedFile[] {
  if (!contents.some((bytes) => MAY_SOURCE.test(bytes.toString('latin1')))) return [];
  const known = environment();
  const files = new Map<string, SourcedFile>();
  const isOurs = (path: string): boolean =>
    [known.RC_LIBEXECDIR, known.RC_SVCDIR].some((folder) => folder && path.startsWith(`${folder}/`));
  const add = (given: string): void => {
    const path = normalize(given);
    if (files.has(path) || files.size >= MOST_FILES || IGNORED.test(path) || isOurs(path)) return;
    if (isPattern(basename(path))) {
      const folder = dirname(path);
      files.set(folder, { path: folder });
      const names = (ifPermitted(folder, listFolder) ?? []).filter((each) => !each.startsWith('.') && !isPattern(each));
      for (const each of names.filter(patternMatcher(basename(path))).sort()) add(`${folder}/${each}`);
      return;
    }
    const bytes = contentsOf(path);
    files.set(path, { path, bytes });
    if (bytes) finder.read(decodeText(bytes));
  };
  const finder = new SourceFinder({ ...known, RC_SVCNAME: name, SVCNAME: name, RC_SERVICE: ownPath, 0: ownPath }, add);
  for (const bytes of contents) finder.read(decodeText(bytes));
  return [...files.values()];
}
