/** Turns a launch into the system calls that the executor makes (native/steps.c). Their order is decided here. */
import { constants, type Stats } from 'node:fs';
import { resolve } from 'node:path';
import { UserError, codeOf } from '../model/errors';
import type { Channel, Credentials, Launch } from '../model/launch';
import { step, type SpawnStep } from '../model/step';
import { Namespaces } from '../sandbox/namespaces';
import { resolvePath } from '../sandbox/paths';
import { isExecutableFile, realPathOf, statOf } from './files';
import { filterSteps, keyringSteps, withLimitedPrivileges } from './filter-steps';
import { resourceNumber } from './limits';
import { systemError } from './native';
import { SIGNAL } from './process-handle';
import { sandboxHost } from './sandbox-host';
import { ownUid } from './users';

const PRCTL = { parentDeathSignal: 1, keepCapabilities: 8, dropBound: 24, secureBits: 28, noNewPrivs: 38, ambient: 47 };
const SIGPIPE = 13;
/** SIGINT, SIGQUIT, SIGTSTP, SIGTTIN and SIGTTOU. */
const TERMINAL_SIGNALS = [2, 3, 20, 21, 22];
/** To ignore a signal discards it, if it has come while the child was in its caller's group and had it blocked. */
const DISCARDING = TERMINAL_SIGNALS.map((signal) => step("discard the terminal's signals", 'ignore', signal));
const AMBIENT_RAISE = 2;
const OOM_SCORE_FILE = '/proc/self/oom_score_adj';
/** Those that an older kernel has no system call for. */
const MOUNT_STEPS = ['clone', 'newfs', 'restrict', 'attach', 'make', 'ifexists', 'openbelow'];
const IO_CLASS_SHIFT = 13;
const ROOM_FOR_A_PID = '0000000000';
const NO_LIMIT = '18446744073709551615';
const { O_RDONLY, O_WRONLY, O_RDWR, O_APPEND, O_CREAT, O_NOCTTY, O_NONBLOCK, O_TRUNC } = constants;
const ACCESS = { read: O_RDONLY, write: O_WRONLY, both: O_RDWR };
const PLACE = { append: O_APPEND, truncate: O_TRUNC, overwrite: 0 };

/** Where we find the file that a launch knows by `path`. A link in a chroot leads to that chroot's files. */
export function outsidePathOf(path: string, chroot = '', directory = '.'): string {
  if (!chroot) return resolve(directory, path);
  return resolvePath(sandboxHost(), resolve('/', directory, path), realPathOf(chroot)).path;
}

/** The path inside the chroot that a program's name stands for. A relative folder of PATH starts at `directory`. */
export function findProgram(
  program: string,
  path: string | undefined,
  chroot = '',
  directory = '.',
): string | undefined {
  if (program.includes('/')) return program;
  const candidates = (path ?? '/usr/bin:/bin').split(':').map((folder) => `${folder || '.'}/${program}`);
  return candidates.find((candidate) => isExecutableFile(outsidePathOf(candidate, chroot, directory)));
}

/** The flags of open(2) for a pipe or a file that we vouch for. */
export function flagsOfOurs({ access, writing = 'append' }: Channel & { kind: 'ours' }): number {
  return ACCESS[access ?? 'both'] | PLACE[writing] | O_NOCTTY;
}

function ourChannel(fd: number, channel: Channel): SpawnStep[] {
  if (channel.kind === 'null') return [step('open /dev/null', 'open', fd, '/dev/null', O_RDWR, 0)];
  if (channel.kind === 'descriptor') return [step(`pass on descriptor ${fd}`, 'dup', channel.fd, fd)];
  if (channel.kind !== 'ours') return [];
  return [
    step(`open ${channel.writing ? 'its log' : channel.path}`, 'open', fd, channel.path, flagsOfOurs(channel), 0),
  ];
}

/** Whether the mode of a file lets the launched process both read and write it. */
function isOpenBothWays({ mode, uid, gid }: Stats, credentials: Credentials = {}): boolean {
  const user = credentials.uid ?? ownUid();
  const groups = [credentials.gid ?? process.getegid?.(), ...(credentials.groups ?? process.getgroups?.() ?? [])];
  const rights = user === uid ? mode >> 6 : groups.includes(gid) ? mode >> 3 : mode;
  return user === 0 || (rights & 0o6) === 0o6;
}

function usersChannel(
  fd: number,
  channel: Channel,
  { chroot, directory = '.', credentials }: Launch,
  namespaces?: Namespaces,
): SpawnStep[] {
  if (channel.kind === 'stdout') return [step('join the error output to the standard one', 'dup', 1, fd)];
  if (channel.kind !== 'file') return [];
  const status = statOf(outsidePathOf(channel.path, chroot, directory));
  // Opened one way only, a FIFO would hold the launch up, and a stop behind it, until its other end appeared.
  const opensBothWays = status?.isFIFO() && isOpenBothWays(status, credentials);
  const mayNotWait = status?.isFIFO() && !opensBothWays;
  const flags = opensBothWays ? O_RDWR : fd === 0 ? O_RDONLY : O_WRONLY | O_CREAT | O_APPEND;
  const how = [fd, channel.path, flags | O_NOCTTY | (mayNotWait ? O_NONBLOCK : 0), channel.mode ?? 0o600] as const;
  const purpose =
    mayNotWait && fd > 0 ? `open ${channel.path}, a named pipe that needs a reader` : `open ${channel.path}`;
  const opening = step(purpose, ...(namespaces?.openOutside(...how) ?? ['open', ...how]));
  return mayNotWait ? [opening, step(purpose, 'setflags', fd, flags)] : [opening];
}

function schedulingSteps({ nice, ioPriority, scheduler, oomScoreAdjust }: Launch): SpawnStep[] {
  const steps: SpawnStep[] = [];
  if (nice !== undefined) steps.push(step(`set the nice level to ${nice}`, 'nice', nice));
  if (ioPriority)
    steps.push(step('set the I/O priority', 'ioprio', (ioPriority.class << IO_CLASS_SHIFT) | ioPriority.level));
  if (scheduler) steps.push(step('set the scheduler', 'sched', scheduler.policy, scheduler.priority));
  if (oomScoreAdjust !== undefined)
    steps.push(step('adjust the OOM score', 'setnumber', OOM_SCORE_FILE, oomScoreAdjust));
  return steps;
}

function identitySteps({ credentials, capabilities, secureBits, noNewPrivs }: Launch): SpawnStep[] {
  const steps: SpawnStep[] = [];
  const { uid, gid } = credentials ?? {};
  if (gid !== undefined) steps.push(step(`change to group ${gid}`, 'setgid', gid));
  // They last until the exec, which keeps only the ambient ones.
  const keepsCapabilities = capabilities !== undefined || secureBits !== undefined;
  if (uid !== undefined) {
    if (keepsCapabilities) steps.push(step('keep capabilities', 'prctl', PRCTL.keepCapabilities, 1, 0));
    steps.push(step(`change to user ${uid}`, 'setuid', uid));
    if (!keepsCapabilities) steps.push(step('drop the inheritable capabilities', 'inheritable', 0));
  }
  if (keepsCapabilities) {
    const { inheritable = [], ambient = [], blocked = [] } = capabilities ?? {};
    const mask = [...inheritable, ...ambient].reduce((bits, number) => bits | (1n << BigInt(number)), 0n);
    steps.push(step('set the capabilities', 'inheritable', mask.toString()));
    for (const number of ambient)
      steps.push(step(`raise capability ${number}`, 'prctl', PRCTL.ambient, AMBIENT_RAISE, number));
    for (const number of blocked) steps.push(step(`drop capability ${number}`, 'prctl', PRCTL.dropBound, number, 0));
  }
  if (secureBits !== undefined) steps.push(step('set the secure bits', 'prctl', PRCTL.secureBits, secureBits, 0));
  if (noNewPrivs) steps.push(step('forbid new privileges', 'prctl', PRCTL.noNewPrivs, 1, 0));
  return steps;
}

export function stepsOf(launch: Launch): SpawnStep[] {
  const { chroot, umask } = launch;
  const namespaces = launch.sandbox && new Namespaces(launch, launch.sandbox, sandboxHost());
  // An inherited folder would lie under the sandbox's mounts, and lead around them.
  const directory = namespaces?.hasOwnMounts ? resolve(chroot ? '/' : '', launch.directory ?? '/') : launch.directory;
  const program = findProgram(launch.program, launch.env.PATH, chroot, directory);
  if (program === undefined) throw new UserError(`cannot run ${launch.program}: not found in PATH`);
  const { channels = {} } = launch;
  const descriptors = Object.keys(channels).map(Number);
  const steps: SpawnStep[] = [];

  for (const { folder, purpose } of launch.cgroups ?? [])
    steps.push(step(purpose, 'write', `${folder}/cgroup.procs`, 0));
  // Before it leaves the caller's process group: a daemon that survives the caller can always be found.
  if (launch.writePidTo) steps.push(step('write the pidfile', 'writepid', launch.writePidTo));
  if (launch.newSession) steps.push(step('start a session', 'setsid'));
  else if (launch.leavesTerminal) steps.push(step('leave the terminal', 'notty'));
  if (launch.newSession || launch.leavesTerminal) steps.push(...DISCARDING);
  steps.push(step('reset the signals', 'signals'));
  const { pidVariables = [] } = launch;
  const variables = pidVariables.map((name) => `${name}=${ROOM_FOR_A_PID}`);
  for (const name in launch.env) if (!pidVariables.includes(name)) variables.push(`${name}=${launch.env[name]}`);
  steps.push(step('set the environment', 'env', ...variables));
  pidVariables.forEach((name, index) => steps.push(step(`set ${name}`, 'pidenv', index)));
  if (!launch.keepDescriptors) steps.push(step('close descriptors', 'cloexec', 3));
  for (const fd of descriptors) steps.push(...ourChannel(fd, channels[fd] as Channel));
  if (launch.takesTerminal) steps.push(step('take its terminal', 'ctty'));
  steps.push(...schedulingSteps(launch));
  if (namespaces) steps.push(...namespaces.steps());
  if (chroot) steps.push(step(`chroot to ${chroot}`, 'chroot', chroot), step(`chroot to ${chroot}`, 'chdir', '/'));
  if (directory) steps.push(step(`change to the folder ${directory}`, 'chdir', directory));
  if (launch.ignoresSigpipe) steps.push(step('ignore SIGPIPE', 'ignore', SIGPIPE));
  if (launch.ignoresSighup) steps.push(step('ignore SIGHUP', 'ignore', SIGNAL.HUP));
  if (umask !== undefined) steps.push(step('set the umask', 'umask', umask));
  for (const { name, soft, hard } of launch.limits ?? []) {
    const amounts = [soft, hard].map((amount) => (amount === 'unlimited' ? NO_LIMIT : amount));
    steps.push(step(`set the ${name} limit to ${hard}:${soft}`, 'rlimit', resourceNumber(name), ...amounts));
  }
  const groups = launch.credentials?.groups;
  if (groups) steps.push(step('set the supplementary groups', 'setgroups', ...groups));
  if (namespaces) steps.push(...namespaces.stepsAfterGroups());
  steps.push(...identitySteps(withLimitedPrivileges(launch)), ...keyringSteps(launch));
  for (const fd of descriptors) steps.push(...usersChannel(fd, channels[fd] as Channel, launch, namespaces));
  // A change of user clears it, so it comes last.
  if (launch.diesWithParent) steps.push(step('tie it to its parent', 'prctl', PRCTL.parentDeathSignal, SIGNAL.KILL, 0));
  steps.push(...filterSteps(launch));
  steps.push(step(`run ${program}`, 'exec', program, ...launch.argv));
  return steps;
}

export function fieldsOf(steps: SpawnStep[]): string[] {
  const fields: string[] = [];
  steps.forEach(({ call }) => {
    fields.push(call[0], String(call.length - 1));
    for (let index = 1; index < call.length; index++) fields.push(String(call[index]));
    fields.push('');
  });
  return fields;
}

/** A launch asked for a higher priority or limit than the process that made it has the right to give. */
export class BeyondReachError extends UserError {}

/** All was in place for a launch, but its program could not be executed. */
export class ExecError extends UserError {}

/** From the executor's report. Its steps count from 1, and 0 is its own exec. */
export function stepFailure(steps: SpawnStep[], [number, errno]: (string | number)[]): UserError {
  const failed = steps[Number(number) - 1];
  const error = systemError(Number(errno), `cannot ${failed?.purpose ?? 'run the executor'}`);
  if (codeOf(error) === 'ENOSYS' && MOUNT_STEPS.includes(failed?.call[0] ?? ''))
    error.message += ' (it takes Linux 5.12)';
  if (failed?.call[0] === 'exec') return Object.assign(new ExecError(error.message), { code: codeOf(error) });
  const raises = ['nice', 'rlimit'].includes(failed?.call[0] ?? '') || failed?.call[1] === OOM_SCORE_FILE;
  return raises ? Object.assign(new BeyondReachError(error.message), { code: codeOf(error) }) : error;
}
