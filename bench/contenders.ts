import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, rmSync } from 'node:fs';
import { resolve } from 'node:path';
import { warmCaches } from '../src/install/warm-caches';
import { buildSync } from 'esbuild';
import { debianOpenrc } from '../test/support/debian-openrc';
import type { Job, Samples } from './cases';
import { runInTurns } from './turns';

const PROJECT = resolve(__dirname, '..');
const CACHE = `${PROJECT}/.cache/bench`;
/** The build to measure. */
const DIST = resolve(process.env.BENCH_DIST ?? `${PROJECT}/dist`);

export type Contender = 'unitrc' | 'openrc';

function bundle(name: string, outdir: string): void {
  const define = { UNITRC_BUNDLED: 'true' };
  buildSync({ entryPoints: [`${__dirname}/${name}.ts`], bundle: true, platform: 'node', define, outdir });
}

/** By section of the benchmark. */
const PROGRAMS: Record<string, string[]> = {
  supervisors: ['/usr/bin/supervisord', '/usr/bin/s6-svscan'],
  scale: ['/usr/bin/time'],
  rolling: ['/usr/bin/gunicorn', '/usr/bin/wrk'],
};

export function prepareContenders(sections: string[]): void {
  if (process.getuid?.() !== 0) throw new Error('the benchmark needs root, for its throwaways');
  const missing = sections.flatMap((section) => PROGRAMS[section] ?? []).filter((path) => !existsSync(path));
  if (missing.length > 0)
    throw new Error(`the benchmark needs ${missing.join(', ')}, from Debian's supervisor, s6, time, gunicorn and wrk`);
  mkdirSync(CACHE, { recursive: true });
  rmSync(`${CACHE}/unitrc`, { recursive: true, force: true });
  execFileSync(`${DIST}/bin/unitrc`, ['install', '--destdir', `${CACHE}/unitrc`]);
  // As an install on the machine itself does.
  warmCaches(`${CACHE}/unitrc/lib/rc/current`);
  bundle('inside', CACHE);
}

/** Runs a script of this folder in a throwaway with unitrc. Returns the words of each line that it prints. */
export function runScript(name: string, ...args: string[]): string[][] {
  const command = ['--layer', `${CACHE}/unitrc`, '--', 'bash', `${__dirname}/${name}`, ...args];
  const output = execFileSync(`${PROJECT}/test/throwaway`, command, { encoding: 'utf8' });
  return output
    .trim()
    .split('\n')
    .map((line) => line.split(' '));
}

/** Each in a throwaway of its own, taking turns. */
export async function runCases(...cases: [Contender, Job][]): Promise<Samples[]> {
  const inside = (job: Job): string[] => [process.execPath, `${CACHE}/inside.js`, JSON.stringify(job)];
  const treeOf = (contender: Contender): string => (contender === 'openrc' ? debianOpenrc() : `${CACHE}/unitrc`);
  const results = await runInTurns(
    cases.map(([contender, job]) => [`${PROJECT}/test/throwaway`, '--layer', treeOf(contender), '--', ...inside(job)]),
  );
  return results.map((result) => JSON.parse(result) as Samples);
}
