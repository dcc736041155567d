/**
 * What a user's login shell sets up. Root reads none of the user's files: the shell runs as the user, and ends by running
 * `openrc-user --describe`. So the profile runs once a session, and one that is broken later cannot hinder the shutdown.
 */
import { basename } from 'node:path';
import { Workspace } from '../catalog/workspace';
import { asShellWord } from '../formats/shell-words';
import type { Environment } from '../model/launch';
import { userRoot } from '../roots/root';
import { MirrorReader } from '../store/mirror/reader';
import { decodeFields, encodeFields } from '../system/bytes';
import { callersEnvironment, parseEnvironment } from '../system/environment';
import { isExecutableFile, readOptional } from '../system/files';
import { BIN_FOLDER } from '../system/home';
import type { User } from '../system/users';

export const DESCRIBE_OPTION = '--describe';
export const DESCRIBE = [`${BIN_FOLDER}/openrc-user`, DESCRIBE_OPTION];

/** A profile may print before the description, and its background jobs after it. */
const [BEGIN, END] = ['unitrc profile begins', 'unitrc profile ends'];

export interface Profile {
  env: Environment;
  umask: number;
  defaultRunlevel: string;
  /** The user is in a runlevel already, and not in `shutdown`. */
  isUp: boolean;
}

/** Runs as the user. */
export function describeProfile(): Buffer {
  const env = callersEnvironment();
  const { root, config } = new Workspace(userRoot(env));
  const facts = [process.umask(0o022).toString(8), config.defaultRunlevel, new MirrorReader(root).runlevel ?? ''];
  return encodeFields(['', BEGIN, ...facts, ...Object.entries(env).map((entry) => entry.join('=')), END]);
}

/** Undefined if the output holds no whole description. Its values are the user's, and only for the user's processes. */
export function parseProfile(output: Buffer): Profile | undefined {
  const fields = decodeFields(output);
  const [begin, end] = [fields.indexOf(BEGIN), fields.lastIndexOf(END)];
  if (begin < 0 || end < begin) return undefined;
  const [umask = '', defaultRunlevel = '', last, ...variables] = fields.slice(begin + 1, end);
  const env = parseEnvironment(variables);
  return { env, umask: parseInt(umask, 8) & 0o777, defaultRunlevel, isUp: Boolean(last) && last !== 'shutdown' };
}

/** An account that may not log in, such as a lingering daemon's, gets /bin/sh. */
export function loginShellCommand({ shell }: User): { program: string; argv: string[] } {
  const listed = readOptional('/etc/shells')?.split(/\s+/) ?? [shell];
  const isUsable = listed.includes(shell) && isExecutableFile(shell) && !['nologin', 'false'].includes(basename(shell));
  const program = isUsable ? shell : '/bin/sh';
  return { program, argv: [`-${basename(program)}`, '-c', `exec ${DESCRIBE.map(asShellWord).join(' ')}`] };
}
