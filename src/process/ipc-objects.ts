/** `remove ipc`: the shared memory, semaphores and message queues that a service's user and group have left. */
import { explained, listFolder, lstatOf, readOptional } from '../system/files';
import { removeTree } from '../system/folder-tree';
import { checked, native } from '../system/native';
import { allProcesses, statusNumbers } from '../system/processes';

/** In the order in which the addon numbers them. */
const SYSTEM_V_KINDS = ['shm', 'sem', 'msg'];
const POSIX_FOLDERS = ['/dev/shm', '/dev/mqueue'];

export interface IpcOwner {
  uid: number;
  gid: number;
}

function systemVObjects(kind: string): (IpcOwner & { id: number })[] {
  const lines = (readOptional(`/proc/sysvipc/${kind}`) ?? '').trim().split('\n');
  const [heading = [], ...rows] = lines.map((line) => line.trim().split(/\s+/));
  const column = (row: string[], name: string): number => Number(row[heading.indexOf(name)]);
  return rows.map((row) => ({ id: Number(row[1]), uid: column(row, 'uid'), gid: column(row, 'gid') }));
}

/** Root's are never removed, nor those of a user or a group that still has a process. */
export function removeIpcObjects(owner: IpcOwner): void {
  const processes = allProcesses();
  const idsIn = (field: string): Set<number> =>
    new Set([0, ...processes.flatMap(({ pid }) => statusNumbers(pid, field))]);
  const [busyUsers, busyGroups] = [idsIn('Uid'), idsIn('Gid')];
  const isLeft = ({ uid, gid }: IpcOwner): boolean =>
    !busyUsers.has(uid) && (uid === owner.uid || (gid === owner.gid && !busyGroups.has(gid)));
  for (const [index, kind] of SYSTEM_V_KINDS.entries())
    for (const { id } of systemVObjects(kind).filter(isLeft))
      checked(native.removeIpc(index, id), `cannot remove the IPC object ${kind} ${id}`);
  for (const folder of POSIX_FOLDERS)
    for (const path of listFolder(folder).map((name) => `${folder}/${name}`)) {
      const status = lstatOf(path);
      if (status && isLeft(status)) explained(`cannot remove ${path}`, () => removeTree(path));
    }
}
