/** How much memory a tree of processes uses. */
import { listFolder, readOptional } from './files';
import { childrenOf, statusNumbers } from './processes';

/** The kernel lists a child under the thread that forked it. */
function childrenOfAllThreads(pid: number): number[] {
  const others = listFolder(`/proc/${pid}/task`).filter((thread) => thread !== String(pid));
  const lists = others.map((thread) => readOptional(`/proc/${pid}/task/${thread}/children`) ?? '');
  return [...childrenOf(pid).map((child) => child.pid), ...(lists.join(' ').match(/\d+/g) ?? []).map(Number)];
}

export function withDescendants(pids: number[]): number[] {
  const found = new Set(pids);
  for (const pid of found) for (const child of childrenOfAllThreads(pid)) found.add(child);
  return [...found];
}

const bytesOf = (kibibytes: number[]): number => 1024 * kibibytes.reduce((sum, each) => sum + each, 0);

/** What a process has in memory and in swap. A page that it shares counts in full, so a sum of these may be too high. */
export function residentBytes(pid: number): number {
  return bytesOf(['VmRSS', 'VmSwap'].flatMap((field) => statusNumbers(pid, field)));
}

/**
 * The same, with each shared page divided among those that share it. The kernel walks all of the process's pages for
 * this, and tells only a user who may trace it.
 */
export function proportionalBytes(pid: number): number {
  const amounts = readOptional(`/proc/${pid}/smaps_rollup`)?.match(/(?<=^(?:Swap)?Pss:\s+)\d+/gm);
  return amounts ? bytesOf(amounts.map(Number)) : residentBytes(pid);
}
