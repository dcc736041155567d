/** The traces of package managers that have no diversions. */
import { basename, dirname, join } from 'node:path';
import { exists, listFolder } from '../system/files';

export const usesApk = (destination: string): boolean =>
  ['/etc/apk', '/lib/apk/db'].some((path) => exists(join(destination, path)));

/** Where apk, pacman or Portage has put its newer file, on finding ours at a protected path. The newest comes last. */
export function updatesBeside(path: string): string[] {
  const [folder, name] = [dirname(path), basename(path)];
  const isUpdate = (other: string): boolean =>
    [`${name}.apk-new`, `${name}.pacnew`].includes(other) || /^\._cfg\d{4}_(.*)/.exec(other)?.[1] === name;
  const updates = listFolder(folder).filter(isUpdate);
  return updates.sort().map((other) => `${folder}/${other}`);
}
