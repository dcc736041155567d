import { execFileSync } from 'node:child_process';
import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { warmCaches } from '../../src/install/warm-caches';
import { CHECKOUT } from './requirements';
import { run } from './run';

let tree;

/** A system installation of the build, made once a test file. */
export function installedTree() {
  if (tree) return tree;
  tree = mkdtempSync(join(tmpdir(), 'unitrc-tree-'));
  process.on('exit', () => rmSync(tree, { recursive: true, force: true }));
  execFileSync(`${CHECKOUT}/dist/bin/unitrc`, ['install', '--destdir', tree]);
  // Or each scenario would make them anew.
  warmCaches(realpathSync(`${tree}/lib/rc/current`));
  return tree;
}

/** Runs bash text, with the scenarios' helpers, on a disposable copy of this machine that has unitrc installed, or `layer`. */
export function inThrowaway(text, timeoutSeconds = 240, layer = installedTree()) {
  const command = ['bash', '-c', `. "$1"\n${text}`, 'scenario', `${CHECKOUT}/test/support/helpers.sh`];
  return run('timeout', [
    '-k',
    '2',
    String(timeoutSeconds),
    `${CHECKOUT}/test/throwaway`,
    '--layer',
    layer,
    '--',
    ...command,
  ]);
}
