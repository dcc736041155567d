/** Mistakes in who may write a file, and in where a link leads. */
import { realpathSync } from 'node:fs';
import { commandFor } from '../catalog/advice';
import type { Workspace } from '../catalog/workspace';
import { finding, type Finding } from '../report/findings';
import { exists, listFolder, readLink, statOf } from '../system/files';
import { findUser } from '../system/users';

const STICKY = 0o1000;

/** `runsAsRoot` is for a file that the system's services load. */
export function writableByOthers(path: string, runsAsRoot: boolean): Finding[] {
  const status = statOf(path);
  if (!status || !(status.isFile() || status.isDirectory())) return [];
  const real = readLink(path) === undefined ? path : realpathSync(path);
  const report = (who: string, fix: string): Finding[] => {
    const what = status.isDirectory() ? 'put files in this folder' : 'change this file';
    const message = `${who} can ${what}, and so run commands as ${runsAsRoot ? 'root' : 'whoever starts the services'}`;
    return [finding('writable', { file: path, line: status.isFile() ? 1 : undefined }, message, `${fix} ${real}`)];
  };
  const owner = findUser(String(status.uid));
  if (status.mode & 0o002 && !(status.isDirectory() && status.mode & STICKY)) return report('anyone', 'chmod go-w');
  if (runsAsRoot && status.uid !== 0) return report(`user ${owner?.name ?? status.uid}`, 'chown root:root');
  // Where each user has a group of their own, a umask of 002 is usual and harmless.
  return status.mode & 0o020 && status.gid !== (owner?.gid ?? status.uid)
    ? report(`group ${status.gid}`, 'chmod g-w')
    : [];
}

export function danglingLink(path: string, fix = 'remove the link, or put back what it leads to'): Finding[] {
  const target = readLink(path);
  if (target === undefined || exists(path)) return [];
  return [finding('dangling-link', { file: path }, `it leads to ${target}, which does not exist`, fix)];
}

export function danglingLinks({ root, runlevels, files }: Workspace): Finding[] {
  const amongFiles = root.configFolders
    .flatMap((home) => [`${home}/init.d`, `${home}/conf.d`])
    .flatMap((folder) => listFolder(folder).flatMap((name) => danglingLink(`${folder}/${name}`)));
  const inRunlevels = runlevels.list().flatMap((runlevel) =>
    runlevels.servicesIn(runlevel).flatMap((name) => {
      const file = runlevels.linkOf(runlevel, name);
      const remove = commandFor(root, 'rc-update', 'delete', name, runlevel);
      if (files.find(name))
        return danglingLink(file, `${remove}; ${commandFor(root, 'rc-update', 'add', name, runlevel)}`);
      return [finding('dangling-link', { file }, `runlevel ${runlevel} holds ${name}, which is not in init.d`, remove)];
    }),
  );
  return [...amongFiles, ...inRunlevels];
}
