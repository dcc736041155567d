import { spawnSync } from 'node:child_process';
import { readFileSync, readdirSync } from 'node:fs';
import { block } from '../src/system/clock';
import { DAEMON } from './workload';

/** Without NODE_EXTRA_CA_CERTS, which costs every start of Node 35 ms. */
export const ENVIRONMENT = { PATH: '/usr/sbin:/usr/bin:/sbin:/bin:/usr/local/bin', TERM: 'dumb' };

/** Returns the pid that it had. */
export function succeed(program: string, ...args: string[]): number {
  const { pid, status, error } = spawnSync(program, args, { stdio: 'ignore', env: ENVIRONMENT });
  if (status !== 0) throw new Error(`${program} ${args.join(' ')}: ${error?.message ?? `status ${status}`}`);
  return pid;
}

export function time(program: string, ...args: string[]): number {
  const began = performance.now();
  succeed(program, ...args);
  return performance.now() - began;
}

/** The processor time that the work takes, in all the processes of this throwaway. Other load adds little to it. */
export function processorTime(work: () => unknown): number {
  const used = (): number => Number(/^usage_usec (\d+)/.exec(readFileSync('/sys/fs/cgroup/cpu.stat', 'latin1'))?.[1]);
  const before = used();
  work();
  return (used() - before) / 1000;
}

/** Until no process of this throwaway works. The supervisor collects its garbage a little after a command has ended. */
export function awaitQuiet(): void {
  expectSoon('throwaways are busy', () => Number(processorTime(() => block(400)) > 4), 0);
}

export function median(values: number[]): number {
  return values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)] ?? NaN;
}

function read(path: string): string {
  try {
    return readFileSync(path, 'latin1');
  } catch {
    return '';
  }
}

export function processes(matches: (commandLine: string[]) => boolean): number[] {
  return readdirSync('/proc').flatMap((pid) =>
    /^\d+$/.test(pid) && matches(read(`/proc/${pid}/cmdline`).split('\0')) ? [Number(pid)] : [],
  );
}

/** Those of this throwaway: it sees no others. */
export function daemons(): number[] {
  return processes(([program, argument]) => program === DAEMON[0] && argument === DAEMON[1]);
}

export function countDaemons(): number {
  return daemons().length;
}

/** Resident memory that is no file's, in MB. `Private_Dirty` would count Node's executable, which a throwaway keeps in tmpfs. */
export function privateMegabytes(pids: number[]): number {
  return (
    pids.reduce(
      (sum, pid) => sum + Number(/^Anonymous:\s*(\d+)/m.exec(read(`/proc/${pid}/smaps_rollup`))?.[1] ?? 0),
      0,
    ) / 1024
  );
}

/** The check that a contender really did the work. */
export function expectSoon(what: string, count: () => number, expected: number): void {
  for (const deadline = performance.now() + 60_000; count() !== expected; block(5))
    if (performance.now() > deadline) throw new Error(`${count()} ${what}, and not ${expected}`);
}
