/** How the library reads a root, and what it makes of errors. */
import { spawnSync } from 'node:child_process';
import { UserError, codeOf, isExpected, messageOf } from '../model/errors';
import { openStore } from '../store/open-store';
import { requireOwnership } from '../store/ownership';
import type { Store } from '../store/records/store';
import { isOutdated } from '../store/upgrade';
import { BIN_FOLDER, NODE_HINT } from '../system/home';
import type { Root } from '../roots/root';
import { RcError, type RcErrorCode } from './error';

export function failure(code: RcErrorCode, message: string): RcError {
  return new RcError(message, '', code);
}

function rethrow(error: unknown): never {
  if (error instanceof RcError || !isExpected(error)) throw error;
  const isForbidden = codeOf(error) === 'EACCES' || codeOf(error) === 'EPERM';
  throw failure(isForbidden ? 'NOT_PERMITTED' : 'FAILED', messageOf(error));
}

/** Whatever `work` throws, or rejects with, becomes an RcError, unless it is a bug. */
export function guarded<T>(work: () => T): T {
  try {
    const result = work();
    return result instanceof Promise ? (result.catch(rethrow) as T) : result;
  } catch (error) {
    return rethrow(error);
  }
}

/** The same for each method of a handle. */
export function withGuards<Handle extends object>(handle: Handle): Handle {
  const guard = (member: unknown): unknown =>
    typeof member === 'function'
      ? (...args: unknown[]) => guarded((): unknown => Reflect.apply(member, handle, args))
      : member;
  return Object.fromEntries(Object.entries(handle).map(([name, member]) => [name, guard(member)])) as Handle;
}

/** Gives a code to the refusal of `check`. A failed system call keeps its own. */
export function refusing<T>(code: RcErrorCode, check: () => T): T {
  try {
    return check();
  } catch (error) {
    throw error instanceof UserError && codeOf(error) === undefined ? failure(code, error.message) : error;
  }
}

export function requireOwner(root: Root): void {
  refusing('NOT_PERMITTED', () => requireOwnership(root));
}

export function environmentFor(root: Root, more?: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
  return { ...process.env, ...more, RC_ROOT: undefined, RC_USER_SERVICES: undefined, ...root.selector, ...NODE_HINT };
}

export function openQuietly(root: Root): Store {
  // The command migrates it, and starts the next supervisor.
  if (isOutdated(root)) spawnSync(`${BIN_FOLDER}/rc-status`, ['--runlevel'], { env: environmentFor(root) });
  return openStore(root, (message) => process.emitWarning(message, 'RcWarning'));
}

export function withStore<T>(root: Root, work: (store: Store) => T): T {
  requireOwner(root);
  const store = openQuietly(root);
  try {
    return work(store);
  } finally {
    store.close();
  }
}
