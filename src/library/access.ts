/** How the library reaches a root. Starts and stops run in a child process, so that no daemon is the host's child. */
import { spawn, spawnSync } from 'node:child_process';
import { isExpected, messageOf } from '../model/errors';
import { openStore } from '../store/open-store';
import type { Store } from '../store/records/store';
import { isOutdated } from '../store/upgrade';
import { BIN_FOLDER, NODE_HINT } from '../system/home';
import type { Root } from '../roots/root';
import { RcError } from './error';

export function rethrow(error: unknown): never {
  throw isExpected(error) ? new RcError(messageOf(error)) : error;
}

export function guarded<T>(work: () => T): T {
  try {
    return work();
  } catch (error) {
    return rethrow(error);
  }
}

function environmentFor(root: Root): NodeJS.ProcessEnv {
  return { ...process.env, RC_ROOT: undefined, RC_USER_SERVICES: undefined, ...root.selector, ...NODE_HINT };
}

export function openQuietly(root: Root): Store {
  // The command migrates it, and starts the next supervisor.
  if (isOutdated(root)) spawnSync(`${BIN_FOLDER}/rc-status`, ['--runlevel'], { env: environmentFor(root) });
  return openStore(root, (message) => process.emitWarning(message, 'RcWarning'));
}

export function withStore<T>(root: Root, work: (store: Store) => T): T {
  return guarded(() => {
    const store = openQuietly(root);
    try {
      return work(store);
    } finally {
      store.close();
    }
  });
}

export function runCommand(root: Root, command: string, flags: string[], operands: string[]): Promise<void> {
  return new Promise((resolve, reject) => {
    const child = spawn(`${BIN_FOLDER}/${command}`, [...flags, '--', ...operands], {
      env: { ...environmentFor(root), UNITRC_FOR_LIBRARY: '1' },
      stdio: ['ignore', 'pipe', 'pipe'],
    });
    let output = '';
    for (const stream of [child.stdout, child.stderr])
      stream.setEncoding('utf8').on('data', (text: string) => (output += text));
    child.on('error', (error) => reject(new RcError(`cannot run ${command}: ${error.message}`)));
    child.on('close', (status, signal) => {
      if (status === 0) return resolve();
      const lastLine = output
        .trimEnd()
        .split('\n')
        .at(-1)
        ?.replace(/^ \* (ERROR: )?/, '');
      reject(new RcError(lastLine || `${command} ended with ${signal ?? `status ${status}`}`, output));
    });
  });
}
