/** Runs a Node as native/node.c would, for the callers that must choose its flags or its tree themselves. */
import type { SpawnSyncReturns } from 'node:child_process';
import { existsSync } from 'node:fs';
import { basename } from 'node:path';
import { LOADER, LOADER_OPTIONS, NODE_LIBRARIES, PRELOAD } from '../system/home';

export type RunNode = (...args: string[]) => SpawnSyncReturns<string>;

/** The Node of a built tree, on the tree's glibc if it has one, since that works on any machine. */
export function nodeOfTree(home: string, emulator: string[] = []): RunNode {
  const libraries = `${home}/${basename(NODE_LIBRARIES)}`;
  const loader = existsSync(`${home}/${LOADER}`) ? [`${home}/${LOADER}`, ...LOADER_OPTIONS] : [];
  return nodeRunBy([...emulator, ...loader, `${home}/node`], {
    ...(existsSync(libraries) && { LD_LIBRARY_PATH: libraries }),
    ...(existsSync(`${libraries}/${PRELOAD}`) && { LD_PRELOAD: PRELOAD }),
  });
}

export function nodeRunBy([program = '', ...words]: string[], env: NodeJS.ProcessEnv): RunNode {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- loading it takes every command a few milliseconds
  const { spawnSync } = require('node:child_process') as typeof import('node:child_process');
  return (...args) => spawnSync(program, [...words, ...args], { env, encoding: 'utf8' });
}
