import { execFileSync } from 'node:child_process';
import { copyFileSync, existsSync, mkdirSync, rmSync } from 'node:fs';
import { resolve } from 'node:path';
import { warmCaches } from '../src/install/warm-caches';
import { buildSync } from 'esbuild';
import { debianOpenrc } from '../test/support/debian-openrc';
import type { Job, Samples } from './cases';
import { runInTurns } from './turns';

const PROJECT = resolve(__dirname, '..');
const WORK = `${PROJECT}/.cache/bench/${process.pid}`;
/** The build to measure. */
const DIST = resolve(process.env.BENCH_DIST ?? `${PROJECT}/dist`);

export type Contender = 'unitrc' | 'openrc';

export function requirePrograms(...names: string[]): void {
  const missing = names.filter((name) => !existsSync(`/usr/bin/${name}`));
  if (missing.length > 0) throw new Error(`this section of the benchmark needs ${missing.join(', ')} in /usr/bin`);
}

export function prepareContenders(): void {
  if (process.getuid?.() !== 0) throw new Error('the benchmark needs root, for its throwaways');
  mkdirSync(WORK, { recursive: true });
  process.on('exit', () => rmSync(WORK, { recursive: true, force: true }));
  execFileSync(`${DIST}/bin/unitrc`, ['install', '--destdir', `${WORK}/unitrc`]);
  // As an install on the machine itself does.
  warmCaches(`${WORK}/unitrc/lib/rc/current`);
  const entryPoints = ['inside.ts', 'heap-probe.ts'].map((name) => `${__dirname}/${name}`);
  buildSync({ entryPoints, bundle: true, platform: 'node', define: { UNITRC_BUNDLED: 'true' }, outdir: WORK });
  copyFileSync(`${__dirname}/under-valgrind.c`, `${WORK}/under-valgrind.c`);
}

/** Runs a script of this folder in a throwaway with unitrc. Returns the words of each line that it prints. */
export function runScript(name: string, ...args: string[]): string[][] {
  const command = ['--layer', `${WORK}/unitrc`, '--', 'bash', `${__dirname}/${name}`, ...args];
  const output = execFileSync(`${PROJECT}/test/throwaway`, command, { encoding: 'utf8' });
  return output
    .trim()
    .split('\n')
    .map((line) => line.split(' '));
}

/** Each in a throwaway of its own, taking turns. */
export async function runCases(...cases: [Contender, Job][]): Promise<Samples[]> {
  const inside = (job: Job): string[] => [process.execPath, `${WORK}/inside.js`, JSON.stringify(job)];
  const treeOf = (contender: Contender): string => (contender === 'openrc' ? debianOpenrc() : `${WORK}/unitrc`);
  const results = await runInTurns(
    cases.map(([contender, job]) => [`${PROJECT}/test/throwaway`, '--layer', treeOf(contender), '--', ...inside(job)]),
  );
  return results.map((result) => JSON.parse(result) as Samples);
}
