/**
 * The part of the migration to version 3 that moves open descriptors. Until then each listening socket had a holder of
 * its own, and launchers held the notify ends. The supervisor runs it, since only its holder can keep them.
 */
import { HOLDER_NAME, LAUNCHER_NAME } from '../../model/programs';
import type { Root } from '../../roots/root';
import { close } from '../../system/descriptors';
import { listFolder, removeFile } from '../../system/files';
import { checked, errorName, native, systemError } from '../../system/native';
import { receiveDescriptor, sendDescriptor } from '../../system/passed-descriptors';
import { READABLE } from '../../system/poller';
import { SIGNAL, signalProcess } from '../../system/process-handle';
import { allProcesses } from '../../system/processes';
import { connectDescriptor } from '../../system/sockets';
import { DaemonNotes, heldAs, type NotesOwner, type NotifyNote } from '../daemon-notes';
import { SocketFiles } from '../socket-files';
import { SupervisionFiles } from '../supervision-files';

type Keep = (name: string, fd: number) => void;

const THAW_AFTER_MS = 200;
const PATIENCE_MS = 3000;

/** An old holder's pid is not on record, and SIGCONT does another root's no harm. */
function thawAll(): void {
  for (const each of allProcesses())
    if ([HOLDER_NAME, LAUNCHER_NAME].includes(each.name)) signalProcess(each, SIGNAL.CONT);
}

/** Returns the descriptor that the process at `path` answers with. Undefined if it hangs up instead, or has gone. */
function ask(path: string, request: string): number | undefined {
  const line = connectDescriptor(path);
  if (line < 0 && ['ENOENT', 'ECONNREFUSED'].includes(errorName(line))) return undefined;
  checked(line, `cannot connect to ${path}`);
  try {
    sendDescriptor(line, request);
    if (native.ready(line, READABLE, THAW_AFTER_MS) <= 0) thawAll();
    native.ready(line, READABLE, PATIENCE_MS);
    const answer = receiveDescriptor(line);
    if (answer === 'later') throw systemError(native.EAGAIN, `the process at ${path} does not answer`);
    return answer === 'ended' ? undefined : answer.fd;
  } finally {
    close(line);
  }
}

function moveListeningSockets(root: Root, keep: Keep): void {
  const files = new SocketFiles(root);
  for (const [name, reservation] of files.list('reserved')) if ('groups' in reservation) files.remove(name);
  for (const [name, socket] of files.list('open')) {
    if (Array.isArray(socket.users)) continue;
    const path = `${files.folder}/${name}.holder`;
    const fd = ask(path, 'g');
    if (fd !== undefined) keep(name, fd);
    ask(path, 'q');
    files.remove(`${name}.holder`);
    // Copies add their own names as the supervisor takes them over.
    files.save(name, { ...socket, users: [socket.group] });
  }
}

function moveNotifyEnds(root: Root, keep: Keep): void {
  const notes = new DaemonNotes(root);
  const folder = `${root.secret}/launchers`;
  const owners: NotesOwner[] = [
    ...notes.services().map((service) => ({ service })),
    ...new SupervisionFiles(root).runs(),
  ];
  for (const owner of owners) {
    const { launcher, ...notify }: NotifyNote & { launcher?: string } = notes.of(owner).notify ?? {};
    if (launcher === undefined) continue;
    const name = notify.address ?? owner.service;
    for (const socket of listFolder(folder).filter((each) => each.startsWith(`${launcher}.`))) {
      const fd = ask(`${folder}/${socket}`, `g${name}`);
      if (fd !== undefined) keep(heldAs(owner, notify), fd);
    }
    notes.update(owner, { notify });
  }
  // An old launcher has no other use. It exits when a caller hangs up and it finds that its socket has been removed.
  for (const socket of listFolder(folder)) {
    const line = connectDescriptor(`${folder}/${socket}`);
    removeFile(`${folder}/${socket}`);
    close(line);
  }
}

/** `keep` has each descriptor before the old process lets go of it, so this may be cut short and run again. */
export function takeOverOldDescriptors(root: Root, keep: Keep): void {
  moveListeningSockets(root, keep);
  moveNotifyEnds(root, keep);
}
