import { FIRST_SOCKET_FD } from '../../model/activation';
import type { Program } from '../../model/command';
import { DIRECTORY_KINDS, type Unit } from '../../model/unit';
import type { Written } from './keys';
import { SIGTERM } from './values';

const SIGABRT = 6;

/**
 * Fills in the defaults of a file that has no mistakes. A project's revisions hash the result as JSON, so a new order of
 * its fields, or a new field that is always set, would make an upgrade restart every service.
 */
export function toUnit(program: Program, { values, templates }: Written & Pick<Unit, 'templates'>): Unit {
  const { listen, schedule, 'on demand': onDemand, 'respawn on': respawnOn, 'max memory': maxMemoryBytes } = values;
  const isActivated = listen || schedule || respawnOn || maxMemoryBytes;
  const relations = { need: values['run need'], want: values['run want'], conflict: values['run conflict'] };
  const job = {
    runTimeoutMs: values['run timeout'],
    randomDelayMs: values['random delay'],
    catchUp: values['catch up'],
    firstRunMs: values['first run'],
    runRelations: Object.values(relations).some((names) => names?.length) ? relations : undefined,
  };
  const activation = isActivated ? { listen, onDemand, schedule, respawnOn, maxMemoryBytes, ...job } : undefined;
  const startCheck = (schedule ? undefined : values['start check']) ?? 'start';
  const directories = DIRECTORY_KINDS.flatMap((kind) => values[`${kind} directory`] ?? []);
  const unit: Unit = {
    program,
    argv0: values.argv0,
    startPre: values['start pre'],
    startPost: values['start post'],
    stopCommand: values['stop command'],
    stopPost: values['stop post'],
    reloadCommand: values['reload command'],
    successStatuses: values['success status'],
    stopProgram: values['stop program'],
    startCheck,
    ready: values.ready,
    notifyFd: values.notifyfd ?? FIRST_SOCKET_FD + (listen?.length ?? 0),
    logging: values.logging ?? 'default',
    logFile: values['log file'],
    logBytes: values['log size'],
    outputLog: values['output log'],
    errorLog: values['error log'],
    user: values.user ?? values.uid?.toString(),
    group: values.group ?? values.gid?.toString(),
    groups: values.groups,
    asRoot: values['as root'],
    pidfile: values.pidfile,
    managePidfile: values['manage pidfile'] ?? (startCheck !== 'exit' && startCheck !== 'done'),
    env: values.env ?? {},
    envFiles: values['env files'] ?? [],
    envDefaults: values['env defaults'],
    dotenv: values.dotenv,
    envScripts: values['env scripts'] ?? [],
    workingDirectory: values['working directory']?.path,
    mayLackDirectory: values['working directory']?.optional,
    ignoresSigpipe: values['ignore sigpipe'],
    umask: values.umask ?? 0o022,
    isUmaskGiven: values.umask !== undefined,
    limits: values.rlimits ?? [],
    nice: values.nice,
    ioPriority: values.ionice,
    scheduler: values.scheduler,
    oomScoreAdjust: values['oom score adjust'],
    clampLimits: values['clamp limits'],
    cgroup: values.cgroup,
    directories: directories.length > 0 ? directories : undefined,
    boundingSet: values['bounding set'],
    secureBits: values['secure bits'],
    capabilities: values.capabilities?.join(',') || undefined,
    noNewPrivs: values['no new privs'] ?? false,
    chroot: values.chroot,
    sandbox: values.sandbox,
    reloadSignal: values['reload signal'],
    stopSignal: values['stop signal'] ?? SIGTERM,
    killMode: values['kill mode'],
    retry: values.retry,
    stopTimeoutMs: values['stop timeout'],
    startTimeoutMs: values['start timeout'],
    supervise: values.supervise ?? Boolean(values.tty || (values.healthcheck ?? values.watchdog ?? activation)),
    activation,
    respawnDelayMs: values['respawn delay'],
    respawnMax: values['respawn max'],
    respawnPeriodMs: values['respawn period'],
    healthcheck: values.healthcheck,
    unhealthy: values.unhealthy,
    restartDependents: values['restart dependents'] ?? false,
    stopWhenUnneeded: values['stop when unneeded'],
    watch: values.watch?.length ? values.watch : undefined,
    critical: values.critical ?? false,
    rolling: values.rolling,
    templates,
    tty: values.tty,
    eachRun: values['each run'],
    respawnsAtStart: values['respawn at start'],
    outputAsRoot: values['output as root'],
    errorAsRoot: values['error as root'],
    syslogName: values['syslog name'],
    finalStatuses: values['respawn unless'],
    watchdog: values.watchdog
      ? { intervalMs: values.watchdog, signal: values['watchdog signal'] ?? SIGABRT }
      : undefined,
  };
  // Unset keys are left out, so that a unit equals itself after a trip through the cache.
  return JSON.parse(JSON.stringify(unit)) as Unit;
}
