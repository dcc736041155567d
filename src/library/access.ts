/** How the library reaches a root. Starts and stops run in a child process, so that no daemon is the host's child. */
import { spawn } from 'node:child_process';
import { isExpected, messageOf } from '../model/errors';
import { openStore } from '../store/open-store';
import type { Store } from '../store/records/store';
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

export function openQuietly(root: Root): Store {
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
  const env = { ...process.env, RC_ROOT: undefined, RC_USER_SERVICES: undefined, ...root.selector, ...NODE_HINT };
  return new Promise((resolve, reject) => {
    const child = spawn(`${BIN_FOLDER}/${command}`, [...flags, '--', ...operands], {
      env: { ...env, UNITRC_FOR_LIBRARY: '1' },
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
