/** Takes over a project whose state release 0.1 left in its folder, with its daemons, logs and history. */
import { Workspace } from '../catalog/workspace';
import { SupervisorClient } from '../control/client';
import { supervisorProcesses } from '../process/supervisor-file';
import { MirrorReader } from '../store/mirror/reader';
import { moveOut } from '../store/move-out';
import { block } from '../system/clock';
import { bestEffort, exists, withFile } from '../system/files';
import { native } from '../system/native';
import { SIGNAL, signalProcess } from '../system/process-handle';
import { isAlive } from '../system/processes';
import { uidOf } from '../roots/project-state';
import { projectRoot, withNewState, type Root } from '../roots/root';
import { isFromEarlierBoot, isLocked, isWritable } from '../roots/state-folders';
import { ownUid } from '../system/users';

const PATIENCE_MS = 5000;
const POLL_MS = 5;

/** It blocks, since a command can do nothing until it knows where its state is. */
function waitUntil(isDone: () => boolean): boolean {
  for (let waited = 0; waited < PATIENCE_MS && !isDone(); waited += POLL_MS) block(POLL_MS);
  return isDone();
}

/** A command, an `unitrc up` or an init that is using the old place keeps it until it ends. */
function isBusy(root: Root): boolean {
  if (isFromEarlierBoot(root)) return false;
  const isUnderInit = exists(`${root.secret}/init.sock`) || isLocked(`${root.secret}/up.lock`);
  return isUnderInit || Boolean(process.env.UNITRC_IN_SCRIPT) || new MirrorReader(root).showsWorkInProgress();
}

/** On SIGTERM the keeper has the supervisor write out its logs and exit. The daemons run on. */
function dismissSupervisor(root: Root): boolean {
  const processes = isFromEarlierBoot(root) ? [] : supervisorProcesses(root);
  const hasEnded = (): boolean => !processes.some(isAlive);
  const keeper = processes.at(-1);
  if (keeper) signalProcess(keeper, SIGNAL.TERM);
  if (!waitUntil(hasEnded)) for (const id of processes.toReversed()) signalProcess(id, SIGNAL.KILL);
  waitUntil(hasEnded);
  return processes.length > 0;
}

function startSupervisor(root: Root): void {
  const client = new SupervisorClient(new Workspace(root));
  client.reviveIfGone();
  waitUntil(() => client.isRunning);
  void client.close();
}

function takeOverAlone(root: Root): Root {
  const inFolder = root.project?.inFolder;
  const destination = inFolder && withNewState(root);
  if (!inFolder || !destination || (!inFolder.isCopy && isBusy(root))) return root;
  const hadSupervisor = !inFolder.isCopy && dismissSupervisor(root);
  // Where the move fails, as on a full disk, the old place goes on serving.
  bestEffort(() => moveOut(inFolder, destination));
  const settled = projectRoot(root.home);
  if (hadSupervisor) startSupervisor(settled);
  return settled;
}

/** The root to use from now on. */
export function takeOver(root: Root): Root {
  const old = root.project?.inFolder?.run;
  if (old === undefined || uidOf(old) !== ownUid() || !isWritable(old)) return root;
  return withFile(old, 'r', (folder) => {
    native.lock(folder, 1);
    // Another command may have done it while this one waited.
    return takeOverAlone(projectRoot(root.home));
  });
}
