import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { resolve } from 'node:path';

export const CHECKOUT = resolve(__dirname, '../..');

const FOLDERS = ['/usr/sbin', '/sbin', ...(process.env.PATH ?? '').split(':')];

/** A program's name, or a file's absolute path. */
function isPresent(name) {
  return name.startsWith('/') ? existsSync(name) : FOLDERS.some((folder) => existsSync(`${folder}/${name}`));
}

/** Options for a test that says why it skips when one of the programs or files is missing. */
export function needs(...names) {
  const missing = names.filter((name) => !isPresent(name));
  return { skip: missing.length > 0 && `needs ${missing.join(', ')}; .ci/packages has the Debian packages` };
}

let throwawayWorks;

/** Likewise, for a test that runs in a throwaway. */
export function needsThrowaway(...names) {
  if (process.getuid() !== 0) return { skip: 'needs root' };
  throwawayWorks ??= spawnSync(`${CHECKOUT}/test/throwaway`, ['--', 'true']).status === 0;
  return throwawayWorks ? needs('ps', 'ip', ...names) : { skip: 'needs namespaces and overlayfs' };
}
