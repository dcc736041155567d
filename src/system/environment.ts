import { isUtf8 } from 'node:buffer';
import { readFileSync } from 'node:fs';
import type { Environment } from '../model/launch';
import { bytesOf, decodeFields } from './bytes';
import { bestEffort } from './files';

const SAVED = 'UNITRC_SAVED_';

/** Variables that only our own processes use. No service's daemon should see them. */
export function isInternal(name: string): boolean {
  return name.startsWith('UNITRC_') && name !== 'UNITRC_SSD_DIALECT';
}

export function withoutInternals(env: Environment): Environment {
  return Object.fromEntries(Object.entries(env).filter(([name]) => !isInternal(name)));
}

/** A caller's variables without those that describe its own request, for a command that runs later on its behalf. */
export function withoutRequest(caller: Environment): Environment {
  return Object.fromEntries(Object.entries(withoutInternals(caller)).filter(([name]) => !/^(RC|IN)_/.test(name)));
}

/** Node replaces bytes that are not UTF-8. Such a variable is read again, as the kernel has it. */
function ownVariables(): [string, string | undefined][] {
  const variables = Object.entries(process.env);
  const bytes = bestEffort(() => readFileSync('/proc/self/environ'));
  if (!bytes || isUtf8(bytes)) return variables;
  const damaged = decodeFields(bytes).filter((entry) => !isUtf8(bytesOf(entry)));
  return [...variables.filter(([name]) => !name.includes('\ufffd')), ...Object.entries(parseEnvironment(damaged))];
}

/** The environment as our caller gave it, with what native/node.c set aside put back. */
export function callersEnvironment(): Environment {
  const env: Environment = {};
  for (const [name, value = ''] of ownVariables()) {
    if (name.startsWith(SAVED)) env[name.slice(SAVED.length)] = value;
    else if (!isInternal(name)) env[name] = value;
  }
  return env;
}

/** From `NAME=value` strings. */
export function parseEnvironment(entries: readonly string[]): Environment {
  const env: Environment = {};
  for (const entry of entries) {
    const equals = entry.indexOf('=');
    if (equals > 0) env[entry.slice(0, equals)] = entry.slice(equals + 1);
  }
  return env;
}
