import { execFileSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { cached } from './cached';

/** Debian's OpenRC, to lay over a throwaway. It is unpacked in .cache/ unless it is there, and never installed. */
export function debianOpenrc(): string {
  return cached('openrc', (cwd) => {
    execFileSync('apt-get', ['download', 'openrc', 'librc1', 'libeinfo1', 'insserv'], { cwd, stdio: 'pipe' });
    for (const file of readdirSync(cwd)) execFileSync('dpkg', ['-x', file, 'tree'], { cwd });
    return `${cwd}/tree`;
  });
}
