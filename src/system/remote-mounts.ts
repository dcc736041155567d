/**
 * A look at a path on a mount whose server has gone never returns, and would take a whole Node process with it. So an
 * executor looks first, since that can be waited for and killed. A machine with no such mount has nothing to wait for.
 */
import { step } from '../model/step';
import { bestEffort, readOptional } from './files';
import { SIGNAL } from './process-handle';
import { runExecutor } from './spawn';

/** A line of /proc/self/mounts for a file system that a server or a program has to answer for. */
const REMOTE = /^\S* \S+ (?:9p|afs|autofs|beegfs|ceph|cifs|fuse|fuseblk|gpfs|lustre|nfs4?|smb3|virtiofs)[. ]/m;
const PARENT_DEATH_SIGNAL = 1;

/** The launches of one turn share one reading. */
let known: boolean | undefined;

function mayHaveRemoteMount(): boolean {
  if (known !== undefined) return known;
  const mounts = bestEffort(() => readOptional('/proc/self/mounts'));
  known = mounts === undefined || REMOTE.test(mounts);
  setImmediate(() => (known = undefined));
  return known;
}

/** Resolves once a look at each path has returned, with whatever result. It rejects if it is `abandoned` first. */
export async function untilAnswering(paths: () => string[], abandoned: Promise<unknown>): Promise<void> {
  if (!mayHaveRemoteMount()) return;
  const steps = [
    step('tie it to its parent', 'prctl', PARENT_DEATH_SIGNAL, SIGNAL.KILL, 0),
    ...[...new Set(paths())].map((path) => step(`look at ${path}`, 'look', path)),
    step('exit', 'exit'),
  ];
  await (await runExecutor(steps, -1, abandoned)).exited();
}
