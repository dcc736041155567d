/** cache/ holds only what makes commands faster. Any of it may be missing, and whoever may write there remakes it. */
import { accessSync, chmodSync, constants, existsSync, mkdirSync, statSync, writeFileSync } from 'node:fs';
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
export function mayWriteCaches(): boolean {
  try {
    if (!existsSync(CACHE_FOLDER) && statSync(HOME).uid === process.geteuid?.()) {
      mkdirSync(CACHE_FOLDER);
      chmodSync(CACHE_FOLDER, 0o755);
    }
    accessSync(CACHE_FOLDER, constants.W_OK);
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
