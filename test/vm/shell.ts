import { execFileSync } from 'node:child_process';

const env = { ...process.env, PATH: `${process.env.PATH}:/usr/sbin:/sbin`, LC_ALL: 'C' };

/** Runs shell text on this machine, and returns what it printed. */
export function shell(text, ...args) {
  return execFileSync('sh', ['-ec', text, 'sh', ...args], { env, encoding: 'utf8', stdio: ['ignore', 'pipe', 'pipe'] });
}
