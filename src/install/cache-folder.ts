/** cache/ holds only what makes commands faster. Any of it may be missing, and whoever may write there remakes it. */
import { accessSync, chmodSync, constants, existsSync, mkdirSync, statSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { HOME } from '../system/home';
import { replaceByRename } from '../system/replace';

export const CACHE_FOLDER = `${HOME}/cache`;

/** Size and modification time, in whole seconds because an image's layers keep no more. Empty if there is no file. */
export function fileVersion(path: string): string {
  try {
    const { size, mtimeMs } = statSync(path);
    return `${size}-${Math.floor(mtimeMs / 1000)}`;
  } catch {
    return '';
  }
}

/** Only the package's owner makes the folder: if root made it, the owner could not write there. */
export function mayWriteCaches(folder = CACHE_FOLDER): boolean {
  try {
    if (!existsSync(folder) && statSync(dirname(folder)).uid === process.geteuid?.()) {
      mkdirSync(folder);
      chmodSync(folder, 0o755);
    }
    accessSync(folder, constants.W_OK);
    return true;
  } catch {
    return false;
  }
}

/** A failure, such as a full disk, costs only speed. */
export function writeCacheFile(path: string, contents: Buffer | string): void {
  try {
    replaceByRename(path, (draft) => {
      writeFileSync(draft, contents, { flag: 'wx', mode: 0o644 });
      chmodSync(draft, 0o644);
    });
  } catch {
    // The next command tries again.
  }
}
