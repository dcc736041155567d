import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { resolve } from 'node:path';

const CACHE = resolve(__dirname, '../../.cache');

/** Debian's OpenRC, to lay over a throwaway. It is unpacked in .cache/ unless it is there, and never installed. */
export function debianOpenrc(): string {
  const tree = `${CACHE}/openrc`;
  if (existsSync(tree)) return tree;
  mkdirSync(CACHE, { recursive: true });
  const cwd = mkdtempSync(`${tree}.`);
  try {
    execFileSync('apt-get', ['download', 'openrc', 'librc1', 'libeinfo1', 'insserv'], { cwd, stdio: 'pipe' });
    for (const file of readdirSync(cwd)) execFileSync('dpkg', ['-x', file, 'tree'], { cwd });
    renameSync(`${cwd}/tree`, tree);
  } finally {
    rmSync(cwd, { recursive: true });
  }
  return tree;
}
