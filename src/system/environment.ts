import type { Environment } from '../model/launch';
import { NODE_LIBRARIES } from './home';

const SAVED = 'UNITRC_SAVED_';

/** Ours to talk among our own processes; no service's daemon should see them. */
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

/** The environment as our caller gave it, with what native/node.c set aside put back. */
export function callersEnvironment(): Environment {
  const env: Environment = {};
  for (const [name, value = ''] of Object.entries(process.env)) {
    if (name.startsWith(SAVED)) env[name.slice(SAVED.length)] = value;
    else if (!isInternal(name) && !(name === 'LD_LIBRARY_PATH' && value === NODE_LIBRARIES)) env[name] = value;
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
