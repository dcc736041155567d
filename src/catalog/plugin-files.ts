import { listFolder } from '../system/files';
import { LIBEXEC } from '../system/home';
import { isPassedOver } from '../roots/project-trust';
import type { Root } from '../roots/root';

/** In the order in which they are called. */
export function listPlugins(root: Root): string[] {
  const folders = [
    ...(root.kind === 'system' ? [`${LIBEXEC}/plugins`] : []),
    ...root.configFolders.map((folder) => `${folder}/rc.plugins`),
  ];
  return folders.flatMap((folder) =>
    listFolder(folder)
      .filter((name) => /^[^.].*\.[cm]?js$/.test(name))
      .sort()
      .map((name) => `${folder}/${name}`)
      .filter((path) => !isPassedOver(root, path)),
  );
}
