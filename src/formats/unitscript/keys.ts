import { RESPAWN_ON } from '../../model/activation';
import * as attributes from './attributes';
import { healthcheck, ready } from './checks';
import * as commands from './commands';
import { described, section, variables, type Section } from './fields';
import * as files from './files';
import { listen } from './sockets';
import * as value from './values';

const HIGHEST_ID = 2 ** 32 - 2;

/** Every key of a unitscript. man/unitscript.5 describes each in full. */
export const KEYS = {
  description: described('What the service is, in one line.', value.prose),
  command: described('The program that runs the service, and its arguments. No shell is involved.', commands.command),
  program: described('The script that runs the service, for sh unless it begins with a #! line.', value.script),
  argv0: described('The name that the command is told it has.', value.script),
  'start pre': described('Commands that run before the program.', commands.hooks),
  'start post': described('Commands that run once the program is ready.', commands.hooks),
  'start check': described(
    'When the service counts as started. Default: start.',
    value.oneOf(['start', 'exit', 'notification', 'done', 'sd_notify', 'healthy']),
  ),
  ready: described('What holds up the start and the dependents, and is then asked no more.', ready),
  'success status': described('Exit statuses of the program that count as 0 does.', attributes.exitStatuses),
  notifyfd: described('The descriptor for start check: notification. Default: 3.', value.integer(3, 1023)),
  'start timeout': described('How long a start may take.', value.duration),
  pidfile: described('The file that holds the pid.', value.path),
  'manage pidfile': described('Whether the pidfile is written for the program, and not by it.', value.yesOrNo),
  logging: described("Where the program's output goes.", value.oneOf(['default', 'syslog', 'stdio', 'none'])),
  'log size': described("The size at which the service's log is rotated. Default: 16M.", value.logSize),
  'output log': described('A file to append standard output to.', value.path),
  'error log': described('A file to append standard error to.', value.path),

  'stop command': described('Commands that run first when the service stops.', commands.hooks),
  'stop program': described('A script that runs first when the service stops.', value.script),
  'stop signal': described('The signal that asks the process to end. Default: TERM.', value.signal),
  'stop timeout': described('The time from the stop signal to SIGKILL. Default: no limit.', value.duration),
  retry: described('How to end the process: a timeout, or a schedule such as TERM/10/KILL/5.', value.stopSchedule),
  'kill mode': described(
    'What a stop ends besides the daemon. Default: group.',
    value.oneOf(['process', 'group', 'cgroup']),
  ),
  'stop post': described('Commands that run after a stop, or a failed start.', commands.hooks),
  'reload command': described('Commands that the reload action runs.', commands.hooks),
  'reload signal': described('The signal that the reload action sends.', value.signal),

  need: described('Services that must be started first.', value.words),
  use: described('Services that start first if they are in the runlevel.', value.words),
  want: described('Services that start first if they exist, and may fail.', value.words),
  after: described('Services that go first when both are starting.', value.words),
  before: described('Services that go later when both are starting.', value.words),
  provide: described('Other names that this service answers to.', value.words),
  conflict: described('Services that never run beside this one.', value.words),
  'stop when unneeded': described('Whether it stops with the last service that needs it.', value.yesOrNo),
  keyword: described('Keywords as in openrc-run, such as -docker or -shutdown.', value.words),
  config: described('Files whose change makes the dependencies be read again.', value.configFiles),

  user: described('The user to run as. Default: the caller.', value.account),
  uid: described('The user to run as, by id.', value.integer(0, HIGHEST_ID)),
  group: described("The group to run as. Default: the user's own.", value.account),
  gid: described('The group to run as, by id.', value.integer(0, HIGHEST_ID)),
  groups: described("Groups to add to the user's own.", value.words),
  'as root': described("Whether the program keeps the caller's user, to drop it by itself.", value.yesOrNo),
  'env defaults': described('Environment variables that files may override.', variables),
  env: described('Environment variables. ${NAME} is replaced, and $$ is a dollar sign.', variables),
  'env files': described('Files of NAME=value lines.', files.envFiles),
  dotenv: described('Files of variables, read as docker compose does.', files.dotenvFiles),
  'env scripts': described('Paths of shell scripts whose variables are exported.', value.paths),
  'working directory': described("Where the program runs. Default: the user's home.", files.optionalPath),
  'ignore sigpipe': described('Whether the program begins with SIGPIPE ignored, as under systemd.', value.yesOrNo),
  umask: described('The file mode mask, in octal. Default: 0022.', value.umask),
  rlimits: described('Resource limits, each a number, unlimited, or max:cur.', value.limits),
  nice: described('The scheduling priority.', value.integer(-20, 19)),
  ionice: described('The I/O class and level, such as idle or best-effort:7.', attributes.ioPriority),
  scheduler: described('The CPU scheduler and its priority, such as batch or fifo:10.', attributes.scheduler),
  'oom score adjust': described('How gladly the kernel kills it for memory.', value.integer(-1000, 1000)),
  'clamp limits': described('Whether rlimits, nice and the OOM score go only as far as is allowed.', value.yesOrNo),
  cgroup: described("Settings of the service's cgroup, such as memory.max.", attributes.cgroupSettings),
  'bounding set': described('The only capabilities that it can ever have, or none.', attributes.boundingSet),
  'secure bits': described('The secure bits, as a number.', attributes.secureBits),
  capabilities: described('Capabilities, such as ^cap_net_bind_service.', attributes.capabilities),
  'no new privs': described('Whether set-user-ID programs and file capabilities lose their effect.', value.yesOrNo),
  chroot: described("The program's root directory.", value.path),

  'runtime directory': described('Made in /run at the start, and removed at the stop.', files.directories('runtime')),
  'state directory': described('Made in /var/lib at the start.', files.directories('state')),
  'cache directory': described('Made in /var/cache at the start.', files.directories('cache')),
  'logs directory': described('Made in /var/log at the start.', files.directories('logs')),
  'configuration directory': described('Made in /etc at the start.', files.directories('configuration')),

  supervise: described('Whether the program is started again when it ends.', value.yesOrNo),
  listen: described(
    'Sockets to open for the program, which gets them from descriptor 3 on. Implies supervise.',
    listen,
  ),
  'on demand': described('Whether the program is launched only when a client comes. Needs listen.', value.yesOrNo),
  schedule: described("When the program runs, as a job: a cron expression, or 'every DURATION'.", value.schedule),
  'run timeout': described("The longest that a job's run may take. Default: no limit.", value.duration),
  'random delay': described("Each of a job's runs is put off by a random time up to this. Default: 0.", value.duration),
  'catch up': described('Whether a job makes up once for the times missed while the machine was off.', value.yesOrNo),
  'respawn on': described(
    'With failure, a clean exit leaves the service stopped. With never, any other leaves it failed. Implies supervise.',
    value.oneOf(RESPAWN_ON),
  ),
  'max memory': described('It is restarted when its processes together use more. Implies supervise.', value.memorySize),
  'respawn delay': described('The wait before each respawn. Default: 0, plus a back-off.', value.duration),
  'respawn max': described('How many respawns one period allows; 0 is unlimited. Default: 10.', value.integer(0)),
  'respawn period': described(
    'The time over which respawns count; 0 is for ever. Default: 12 seconds.',
    value.duration,
  ),
  healthcheck: described('A repeated check of the running service. Implies supervise.', healthcheck),
  unhealthy: described('A script that runs when the health check has failed.', value.script),
  'restart dependents': described('Whether a respawn restarts the services that need this one.', value.yesOrNo),
  watch: described('Files, folders and globs whose change restarts the service.', value.paths),
  rolling: described('Whether a restart replaces a copy at a time, while dependents run on.', value.yesOrNo),
  critical: described("Whether its final failure ends a container's init or unitrc up.", value.yesOrNo),
};

export type Key = keyof typeof KEYS;
export type Written = Section<typeof KEYS>;

/** What OpenRC, systemd and Compose call our keys. */
export const SYNONYMS: Record<string, Key> = {
  cmd: 'command',
  exec: 'command',
  execstart: 'command',
  script: 'program',
  execstop: 'stop command',
  execstartpre: 'start pre',
  execstartpost: 'start post',
  execstoppost: 'stop post',
  execreload: 'reload command',
  'before start': 'start pre',
  'after start': 'start post',
  'before stop': 'stop command',
  'stop pre': 'stop command',
  'after stop': 'stop post',
  type: 'start check',
  readiness: 'ready',
  'readiness probe': 'ready',
  'ready log line': 'ready',
  requires: 'need',
  depends: 'need',
  'depends on': 'need',
  environment: 'env',
  environmentfile: 'env files',
  cwd: 'working directory',
  directory: 'working directory',
  workdir: 'working directory',
  'working dir': 'working directory',
  ulimits: 'rlimits',
  stopsig: 'stop signal',
  listenstream: 'listen',
  socket: 'listen',
  cron: 'schedule',
  oncalendar: 'schedule',
  timer: 'schedule',
  persistent: 'catch up',
  randomizeddelaysec: 'random delay',
  restart: 'supervise',
  respawn: 'supervise',
  'max memory restart': 'max memory',
  successexitstatus: 'success status',
};

export const unitscriptFile = section(KEYS, SYNONYMS);
