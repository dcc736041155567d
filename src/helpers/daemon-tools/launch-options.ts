/** The options that say how a daemon is launched, shared by start-stop-daemon's dialects and supervise-daemon. */
import { join, resolve } from 'node:path';
import { daemonPath } from '../../catalog/script-launch';
import type { Workspace } from '../../catalog/workspace';
import { parseCapabilities, parseSecureBits } from '../../formats/capabilities';
import type { OptionTable, Options } from '../../formats/getopt';
import { parseInteger, parseOctal } from '../../formats/scalars';
import { parseIoPriority, parseScheduler } from '../../formats/scheduling';
import { UserError } from '../../model/errors';
import type { Channel, Environment, Launch } from '../../model/launch';
import { isInternal, parseEnvironment } from '../../system/environment';
import { isRegularMode, modeOfStamp, readLink, stampOf } from '../../system/files';
import { findProgram } from '../../system/steps';
import { credentialsOf, ownUser, requireUser, splitOwner, type User } from '../../system/users';
import type { HelperCall } from '../relay/helper-call';

export const LAUNCH_OPTIONS = {
  user: { short: 'u', value: 'USER[:GROUP]', help: 'run as this user' },
  group: { short: 'g', value: 'GROUP', help: 'run in this group' },
  chdir: { short: 'd', value: 'PATH', help: 'run in this folder' },
  chroot: { short: 'r', value: 'PATH', help: 'run under this root, which other paths are inside' },
  env: { short: 'e', value: 'NAME=VALUE', help: 'set a variable' },
  umask: { short: 'k', value: 'MODE', help: 'set the umask' },
  nicelevel: { short: 'N', value: 'LEVEL', help: 'set the nice level' },
  ionice: { short: 'I', value: 'CLASS[:LEVEL]', help: 'set the I/O priority' },
  scheduler: { value: 'POLICY', help: 'set the scheduler: other, batch, idle, fifo or rr' },
  'scheduler-priority': { value: 'NUMBER', help: "set the scheduler's priority" },
  'oom-score-adj': { value: 'NUMBER', help: 'adjust the OOM score' },
  capabilities: { value: 'LIST', help: 'give it capabilities, as in ^cap_net_bind_service' },
  secbits: { value: 'BITS', help: 'set the secure bits' },
  'no-new-privs': { help: 'let it gain no privileges' },
  stdin: { short: '0', value: 'FILE', help: 'read the input from this file' },
  stdout: { short: '1', value: 'FILE', help: 'append the output to this file' },
  stderr: { short: '2', value: 'FILE', help: 'append the error output to this file' },
  'stdout-logger': { short: '3', value: 'COMMAND', help: 'pipe the output to this command' },
  'stderr-logger': { short: '4', value: 'COMMAND', help: 'pipe the error output to this command' },
  notify: { value: 'fd:N|socket:ready', help: 'wait until it says that it is ready' },
} satisfies OptionTable;

type LaunchOptions = Pick<Options<keyof typeof LAUNCH_OPTIONS>, 'get' | 'has' | 'all' | 'parsed'>;

const parseNice = (text: string): number => parseInteger(text, -1000, 1000);
const parseOomScore = (text: string): number => parseInteger(text, -1000, 1000);

function fromEnvironment<T>({ env }: HelperCall, name: string, parse: (text: string) => T): T | undefined {
  try {
    return env[name] ? parse(env[name]) : undefined;
  } catch (error) {
    throw error instanceof UserError ? new UserError(`${name}: ${error.message}`) : error;
  }
}

function channelsOf(options: LaunchOptions): Record<number, Channel> {
  const channels: Record<number, Channel> = {};
  for (const [fd, name] of (['stdin', 'stdout', 'stderr'] as const).entries()) {
    const path = options.get(name);
    const command = name === 'stdin' ? undefined : options.get(`${name}-logger`);
    if (path !== undefined && command !== undefined)
      throw new UserError(`give --${name} or --${name}-logger, not both`);
    if (path !== undefined) channels[fd] = { kind: 'file', path };
    if (command !== undefined) channels[fd] = { kind: 'logger', command };
  }
  return channels;
}

/** All but the program, its environment and its identity. */
export function attributesOf(call: HelperCall, options: LaunchOptions): Partial<Launch> {
  const chroot = options.get('chroot');
  return {
    chroot: chroot === undefined ? undefined : call.path(chroot),
    directory: options.get('chdir'),
    umask: options.parsed('umask', parseOctal),
    nice: options.parsed('nicelevel', parseNice) ?? fromEnvironment(call, 'SSD_NICELEVEL', parseNice),
    ioPriority: options.parsed('ionice', parseIoPriority) ?? fromEnvironment(call, 'SSD_IONICELEVEL', parseIoPriority),
    oomScoreAdjust:
      options.parsed('oom-score-adj', parseOomScore) ?? fromEnvironment(call, 'SSD_OOM_SCORE_ADJ', parseOomScore),
    scheduler: options.parsed('scheduler', (name) => parseScheduler(name, options.get('scheduler-priority'))),
    capabilities: options.parsed('capabilities', parseCapabilities),
    secureBits: options.parsed('secbits', parseSecureBits),
    noNewPrivs: options.has('no-new-privs'),
    channels: channelsOf(options),
  };
}

/** `USER[:GROUP]`, and a group that wins over the one in it. */
export function identityOf(
  owner: string | undefined,
  group: string | undefined,
): { user?: User; credentials: Launch['credentials'] } {
  const names = splitOwner(owner ?? '');
  const user = names.user === undefined ? undefined : requireUser(names.user);
  return { user, credentials: credentialsOf(user, group ?? names.group) };
}

const HANDED_ON = ['RC_SVCNAME', 'RC_SERVICE', 'RC_ROOT', 'RC_USER_SERVICES'];

/** The script's environment, less what is between the script and us. */
export function daemonEnvironment(
  workspace: Workspace,
  call: HelperCall,
  options: LaunchOptions,
  own: Environment,
): Environment {
  const env: Environment = {};
  for (const name in call.env)
    if (HANDED_ON.includes(name) || !(isInternal(name) || /^(RC|SSD|EINFO|EERROR)_/.test(name)))
      env[name] = call.env[name] as string;
  if (env.PATH !== undefined) env.PATH = daemonPath(workspace, env.PATH);
  return Object.assign(env, own, parseEnvironment(options.all('env')));
}

/** The program's path inside the chroot, checked. */
export function requireProgram(call: HelperCall, given: string, { chroot = '', directory }: Partial<Launch>): string {
  const found = findProgram(given, call.env.PATH, chroot);
  const path = found === undefined ? undefined : resolve(chroot ? '/' : call.directory, directory ?? '.', found);
  const stamp = path === undefined ? undefined : stampOf(chroot + path);
  // A link inside a chroot may lead somewhere that exists only there.
  if (path !== undefined && chroot && readLink(chroot + path) !== undefined) return path;
  if (path === undefined || stamp === undefined) throw new UserError(`${chroot}${given} does not exist`);
  if (!isRegularMode(modeOfStamp(stamp))) throw new UserError(`${chroot}${given} is not a program`);
  return path;
}

/** As seen from outside the chroot. */
export function pidfileOf(
  call: HelperCall,
  pidfile: string | undefined,
  chroot: string | undefined,
): string | undefined {
  if (!pidfile) return undefined;
  return chroot === undefined ? call.path(pidfile) : join(call.path(chroot), resolve('/', pidfile));
}

/** Where the user stays the same, what the script has set stays too. */
function homeAndUser({ env }: HelperCall, changed: User | undefined): Environment {
  const user = changed ?? ownUser();
  const { HOME = user?.home, USER = user?.name } = changed ? {} : env;
  return { ...(HOME && { HOME }), ...(USER && { USER }) };
}

/** OpenRC's manner: the daemon gets a session, a umask of 022, and its user's HOME and USER. */
export function openrcLaunch(
  workspace: Workspace,
  call: HelperCall,
  options: LaunchOptions,
  owner: string | undefined,
  argv: string[],
  title?: string,
): Launch {
  const [given, ...rest] = argv;
  if (!given) throw new UserError('nothing to start');
  const attributes = attributesOf(call, options);
  const { user, credentials } = identityOf(owner, options.get('group'));
  const program = requireProgram(call, given.replace(/^~(?=\/)/, user?.home ?? '~'), attributes);
  return {
    ...attributes,
    directory: attributes.directory?.replace(/^~(?=\/|$)/, user?.home ?? call.env.HOME ?? '~'),
    umask: attributes.umask ?? 0o022,
    program,
    argv: [title ?? given, ...rest],
    env: daemonEnvironment(workspace, call, options, homeAndUser(call, user)),
    credentials,
    newSession: true,
  };
}
