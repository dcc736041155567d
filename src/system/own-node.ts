/**
 * native/node.c starts a copied Node with variables that lead to its libraries, and perhaps through a loader of its own.
 * No other program may get those: on musl, our glibc's libraries would break it.
 */
import type { Environment, Launch } from '../model/launch';
import { CARRIES_NODE, HOME, LOADER, LOADER_OPTIONS, NODE, NODE_LIBRARIES, PRELOAD } from './home';

const FOR_OWN_NODE = { LD_LIBRARY_PATH: NODE_LIBRARIES, LD_PRELOAD: PRELOAD };
const savedAs = (name: string): string => `UNITRC_SAVED_${name}`;

/** What this Node was started with, where that is not what its caller had. Undefined stands for unset. */
const startedWith = new Map<string, string | undefined>();

/** The loader has read them by now, so every child can have the caller's. */
export function restoreLoaderVariables(): void {
  const { env } = process;
  for (const [name, ours] of Object.entries(FOR_OWN_NODE)) {
    const callers = env[savedAs(name)];
    if (env[name] !== ours && callers === undefined) continue;
    startedWith.set(name, env[name]);
    delete env[name];
    delete env[savedAs(name)];
    if (callers !== undefined) env[name] = callers;
  }
}

/** Starts this very Node again, as it was started, whatever an upgrade has installed since. */
export function launchOfOwnNode(args: string[], given: Environment): Pick<Launch, 'program' | 'argv' | 'env'> {
  const env = { ...given };
  for (const [name, value] of startedWith) {
    const callers = given[name];
    delete env[name];
    if (callers !== undefined) env[savedAs(name)] = callers;
    if (value !== undefined) env[name] = value;
  }
  const loader = CARRIES_NODE && process.env.UNITRC_OWN_GLIBC ? [`${HOME}/${LOADER}`, ...LOADER_OPTIONS] : [];
  return { program: loader[0] ?? NODE, argv: [...loader, NODE, ...process.execArgv, ...args], env };
}
