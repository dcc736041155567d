/** What the services of a project file see of their caller's environment, and of the folder's .env. */
import { dirname } from 'node:path';
import { readDotenv, type Doubt } from './env-files';
import type { DotenvMode } from '../formats/dotenv';
import { UserError } from '../model/errors';
import type { Environment } from '../model/launch';
import type { Service } from '../model/service';
import { exists, isDirectory } from '../system/files';
import { isPlanted } from '../roots/project-trust';

const FIRST_PORT = 5000;

const OF_THE_ACCOUNT = ['HOME', 'USER', 'LOGNAME', 'SHELL'];

/** Undefined for a folder of that name, which is a Python virtual environment, and for an outsider's file. The file need not exist. */
export function dotenvBeside(projectFile: string): string | undefined {
  const path = `${dirname(projectFile)}/.env`;
  return isDirectory(path) || isPlanted(path, dirname(projectFile)) ? undefined : path;
}

function portOf(given: string | undefined, offset: number): string {
  if (given && !/^\d{1,5}$/.test(given)) throw new UserError(`PORT is \`${given}', which is not a number`);
  return String((given ? Number(given) : FIRST_PORT) + offset);
}

/** The caller wins over .env, except with a Procfile, where foreman has it the other way round. */
export function projectEnvironment(
  caller: Environment,
  { name, path, entry, unit }: Service,
  doubt?: Doubt,
): Environment {
  const isPassed = (variable: string): boolean => unit?.user === undefined || !OF_THE_ACCOUNT.includes(variable);
  const inherited = Object.fromEntries(Object.entries(caller).filter(([variable]) => isPassed(variable)));
  const file = dotenvBeside(path);
  const read = (mode: DotenvMode): Environment =>
    file !== undefined && exists(file) ? readDotenv(file, inherited, mode, doubt) : {};
  if (entry?.portOffset === undefined) return { ...read('outer'), ...inherited };
  const env = { ...inherited, ...read('literal') };
  return { ...env, PORT: portOf(env.PORT, entry.portOffset), PS: `${name}.1` };
}
