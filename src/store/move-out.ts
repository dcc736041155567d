/** Moves a state out of DIR/.rc, where release 0.1 kept it. No process may have its store open. */
import {
  chmodSync,
  copyFileSync,
  lchownSync,
  linkSync,
  lstatSync,
  lutimesSync,
  renameSync,
  rmSync,
  symlinkSync,
} from 'node:fs';
import { basename, dirname } from 'node:path';
import { bestEffort, listFolder, makeFolder, readLink, replaceFile } from '../system/files';
import type { Root } from '../roots/root';
import type { StateInFolder } from '../roots/state-in-folder';
import { claimState, makeStateFolder } from './project-claim';
import { RUN_FOLDER_ENTRIES, updateView } from './project-view';

/** What only that release read. */
const OBSOLETE = ['roll', 'order.json'];
/** A pipe that a daemon writes to cannot go to another file system, so it stays here, behind a link. */
const LEFT_PIPES = '.pipes';

/** Leaves the original as it is. Returns the pipes that could not be brought. */
function bring(from: string, to: string): string[] {
  const status = lstatSync(from);
  let left: string[] = [];
  if (status.isDirectory()) {
    makeFolder(to, status.mode & 0o7777);
    left = listFolder(from).flatMap((name) => bring(`${from}/${name}`, `${to}/${name}`));
  } else if (status.isSymbolicLink()) {
    symlinkSync(readLink(from) ?? '', to);
  } else if (bestEffort(() => (linkSync(from, to), true))) {
    return [];
  } else if (status.isFile()) {
    copyFileSync(from, to);
    chmodSync(to, status.mode & 0o777);
  } else {
    return status.isFIFO() && basename(dirname(from)) === 'pipes' ? [from] : [];
  }
  // The times tell when a service was started, and whether a pidfile is its own.
  lutimesSync(to, status.atimeMs / 1000, status.mtimeMs / 1000);
  bestEffort(() => lchownSync(to, status.uid, status.gid));
  return left;
}

/** `root` is the project with its new state folder. Until the claim is written, the old state is untouched. */
export function moveOut({ run: old, isCopy }: StateInFolder, root: Root): void {
  const { run, secret } = root;
  const names = listFolder(old).filter((name) => !name.startsWith('.') && !OBSOLETE.includes(name));
  const ours = names.filter((name) => RUN_FOLDER_ENTRIES.includes(name) || name.endsWith('.pid'));
  // An earlier attempt may have been cut short.
  rmSync(run, { recursive: true, force: true });
  makeStateFolder(root);
  // Scripts may have kept these in RC_SVCDIR, and will look for them there.
  for (const name of names) if (!ours.includes(name)) symlinkSync(`${old}/${name}`, `${run}/${name}`);
  const pipes = ours.flatMap((name) => bring(`${old}/${name}`, `${run}/${name}`));
  for (const pipe of pipes) symlinkSync(`${old}/${LEFT_PIPES}/${basename(pipe)}`, `${secret}/pipes/${basename(pipe)}`);
  // As after a reboot, the store then keeps the history and the logs, and forgets the daemons.
  if (isCopy) replaceFile(`${run}/boot`, 'copied 0');
  claimState(root);

  if (pipes.length > 0) renameSync(`${old}/private/pipes`, `${old}/${LEFT_PIPES}`);
  for (const name of ['private', ...ours, ...OBSOLETE]) rmSync(`${old}/${name}`, { recursive: true, force: true });
  // The daemons know the old places, which may be in the folder of an earlier release.
  updateView({ ...root, home: dirname(old) });
}
