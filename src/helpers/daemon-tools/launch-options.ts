/** The options that say how a daemon is launched, shared by start-stop-daemon's dialects and supervise-daemon. */
import { join, resolve } from 'node:path';
import { daemonPath } from '../../catalog/script-launch';
import type { Workspace } from '../../catalog/workspace';
import { parseCapabilities, parseSecureBits } from '../../formats/capabilities';
import type { OptionTable, Options } from '../../formats/getopt';
import { parseInteger, parseOctal } from '../../formats/scalars';
import { parseIoPriority, parseScheduler } from '../../formats/scheduling';
import { UserError, attempt } from '../../model/errors';
import type { Channel, Environment, Launch } from '../../model/launch';
import { isInternal, parseEnvironment } from '../../system/environment';
import { isRegularMode, modeOfStamp, stampOf } from '../../system/files';
import { findProgram, outsidePathOf } from '../../system/steps';
import { credentialsOf, findUser, ownUser, parseOwner, requireUser, type User } from '../../system/users';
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

type LaunchOptions = Pick<Options<keyof typeof LAUNCH_OPTIONS>, 'get' | 'has' | 'all' | 'parsed'> & {
  given: readonly (readonly [name: string, value?: string])[];
};

const parseLevel = (text: string): number => parseInteger(text, -1000, 1000);

/** OpenRC's level is 0 where none is given, and dpkg's is 4. */
const parseIonice = (text: string): Launch['ioPriority'] => parseIoPriority(text.includes(':') ? text : `${text}:0`);

/** Such a variable may be set for every service, so a bad one is passed over. */
function fromEnvironment<T>(call: HelperCall, name: string, parse: (text: string) => T): T | undefined {
  const text = call.env[name];
  const warn = (problem: string): void => call.terminal.warn(`${call.name}: ${name} is ignored: ${problem}`);
  return text ? attempt(() => parse(text), warn) : undefined;
}

/** An empty one comes from a variable that was not set, and must not mean "no chroot". */
function parsePath(text: string): string {
  if (text === '') throw new UserError('the path is empty');
  return text;
}

/** Of a log file that a launch creates, before the umask. */
export const LOG_MODE = { plain: 0o660, supervised: 0o600 };

function channelsOf(options: LaunchOptions, mode: number): Record<number, Channel> {
  const channels: Record<number, Channel> = {};
  for (const [fd, name] of (['stdin', 'stdout', 'stderr'] as const).entries()) {
    const path = options.get(name);
    const command = name === 'stdin' ? undefined : options.get(`${name}-logger`);
    if (path !== undefined && command !== undefined)
      throw new UserError(`give --${name} or --${name}-logger, not both`);
    if (path !== undefined) channels[fd] = { kind: 'file', path, mode };
    if (command !== undefined) channels[fd] = { kind: 'logger', command };
  }
  return channels;
}

/** All but the program, its environment and its identity. */
export function attributesOf(call: HelperCall, options: LaunchOptions, logMode = LOG_MODE.plain): Partial<Launch> {
  const chroot = options.parsed('chroot', parsePath);
  return {
    chroot: chroot === undefined ? undefined : call.path(chroot),
    directory: options.parsed('chdir', parsePath),
    umask: options.parsed('umask', parseOctal),
    nice: options.parsed('nicelevel', parseLevel) ?? fromEnvironment(call, 'SSD_NICELEVEL', parseLevel),
    ioPriority: options.parsed('ionice', parseIonice) ?? fromEnvironment(call, 'SSD_IONICELEVEL', parseIonice),
    oomScoreAdjust:
      options.parsed('oom-score-adj', parseLevel) ?? fromEnvironment(call, 'SSD_OOM_SCORE_ADJ', parseLevel),
    scheduler: options.parsed('scheduler', (name) => parseScheduler(name, options.get('scheduler-priority'))),
    capabilities: options.parsed('capabilities', parseCapabilities),
    secureBits: options.parsed('secbits', parseSecureBits),
    noNewPrivs: options.has('no-new-privs'),
    channels: channelsOf(options, logMode),
  };
}

/** The last user that is given counts, and the last group, whether that came by --group or after a user. */
export function identityOf(
  { given }: LaunchOptions,
  userOptions: string[],
): { user?: User; credentials: Launch['credentials'] } {
  let names: { user?: string; group?: string } = {};
  for (const [option, value = ''] of given) {
    if (option === 'group') names.group = value;
    if (!userOptions.includes(option)) continue;
    const { user, group = names.group } = parseOwner(value);
    names = { user, group };
  }
  const user = names.user === undefined ? undefined : requireUser(names.user);
  return { user, credentials: credentialsOf(user, names.group) };
}

const HANDED_ON = ['RC_SVCNAME', 'RC_SERVICE', 'RC_ROOT', 'RC_USER_SERVICES'];

const NOT_HANDED_ON =
  /^(RC_|rc_sandbox(_writable)?$|EINFO_|EERROR_|SSD_(NICELEVEL|IONICELEVEL|OOM_SCORE_ADJ|STARTWAIT)$)/;

/** The script's environment, without the variables that only pass information between the script and us. */
export function daemonEnvironment(
  workspace: Workspace,
  call: HelperCall,
  options: LaunchOptions,
  own: Environment,
): Environment {
  const env: Environment = {};
  for (const name in call.env)
    if (HANDED_ON.includes(name) || !(isInternal(name) || NOT_HANDED_ON.test(name)))
      env[name] = call.env[name] as string;
  if (env.PATH !== undefined) env.PATH = daemonPath(workspace, env.PATH);
  Object.assign(env, own);
  for (const entry of options.all('env')) {
    if (entry.includes('=')) Object.assign(env, parseEnvironment([entry]));
    else delete env[entry];
  }
  return env;
}

/** The program's path inside the chroot, checked. */
export function requireProgram(call: HelperCall, given: string, { chroot = '', directory }: Partial<Launch>): string {
  const folder = resolve(chroot ? '/' : call.directory, directory ?? '.');
  const found = findProgram(given, call.env.PATH, chroot, folder);
  const path = found && resolve(folder, found);
  const stamp = path && stampOf(outsidePathOf(path, chroot));
  const shown = chroot && !given.startsWith('/') ? `${given} in ${chroot}` : chroot + given;
  if (!path || !stamp) throw new UserError(`${shown} does not exist`);
  if (!isRegularMode(modeOfStamp(stamp))) throw new UserError(`${shown} is not a program`);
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
  const { HOME = user?.home, USER = user?.name, LOGNAME = USER } = changed ? {} : env;
  const own: Environment = {};
  if (HOME) own.HOME = HOME;
  if (USER) own.USER = USER;
  if (LOGNAME) own.LOGNAME = LOGNAME;
  return own;
}

/** `~` is the home of the daemon's user, and `~NAME` that of another. */
function expandHome(path: string, home: string | undefined): string {
  return path.replace(/^~([^/]*)/, (all, name: string) => (name ? findUser(name)?.home : home) ?? all);
}

/** OpenRC's manner: the daemon gets a session, a umask of 022, and its user's HOME, USER and LOGNAME. */
export function openrcLaunch(
  workspace: Workspace,
  call: HelperCall,
  options: LaunchOptions,
  argv: string[],
  { title, logMode }: { title?: string; logMode?: number },
): Launch {
  const [given, ...rest] = argv;
  if (!given) throw new UserError('nothing to start');
  const { user, credentials } = identityOf(options, ['user', 'chuid']);
  const own = homeAndUser(call, user);
  const attributes = attributesOf(call, options, logMode);
  attributes.directory &&= expandHome(attributes.directory, own.HOME);
  const program = requireProgram(call, expandHome(given, own.HOME), attributes);
  return Object.assign(attributes, {
    umask: attributes.umask ?? 0o022,
    program,
    argv: [title ?? given, ...rest],
    env: daemonEnvironment(workspace, call, options, own),
    credentials,
    newSession: true,
  });
}
