import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, rmSync } from 'node:fs';
import { resolve } from 'node:path';
import { buildSync } from 'esbuild';
import type { Job, Samples } from './cases';
import { runInTurns } from './turns';

const PROJECT = resolve(__dirname, '..');
const CACHE = `${PROJECT}/.cache/bench`;

export type Contender = 'unitrc' | 'openrc';

/** Debian's OpenRC is unpacked, never installed: it is only ever laid over a throwaway. */
function unpackOpenrc(): void {
  if (existsSync(`${CACHE}/openrc/sbin/openrc`) || existsSync(`${CACHE}/openrc/usr/sbin/openrc`)) return;
  execFileSync('apt-get', ['download', 'openrc', 'librc1', 'libeinfo1', 'insserv'], { cwd: CACHE, stdio: 'ignore' });
  for (const file of readdirSync(CACHE))
    if (file.endsWith('.deb')) execFileSync('dpkg', ['-x', file, 'openrc'], { cwd: CACHE });
}

function bundle(name: string, outdir: string): void {
  const define = { UNITRC_BUNDLED: 'true' };
  buildSync({ entryPoints: [`${__dirname}/${name}.ts`], bundle: true, platform: 'node', define, outdir });
}

export function prepareContenders(): void {
  if (process.getuid?.() !== 0) throw new Error('the benchmark needs root, for its throwaways');
  const missing = ['/usr/bin/supervisord', '/usr/bin/s6-svscan', '/usr/bin/time'].filter((path) => !existsSync(path));
  if (missing.length > 0)
    throw new Error(`the benchmark needs ${missing.join(', ')}, from Debian's supervisor, s6 and time`);
  mkdirSync(CACHE, { recursive: true });
  unpackOpenrc();
  rmSync(`${CACHE}/unitrc`, { recursive: true, force: true });
  execFileSync(`${PROJECT}/dist/bin/unitrc`, ['install', '--destdir', `${CACHE}/unitrc`]);
  bundle('inside', CACHE);
}

/** Each in a throwaway of its own. */
export async function runCase(contenders: Contender[], job: Job): Promise<Samples[]> {
  const inside = [process.execPath, `${CACHE}/inside.js`, JSON.stringify(job)];
  const results = await runInTurns(
    contenders.map((contender) => [`${PROJECT}/test/throwaway`, '--layer', `${CACHE}/${contender}`, '--', ...inside]),
  );
  return results.map((result) => JSON.parse(result) as Samples);
}
