import type { Activation } from './activation';
import type { Program } from './command';
import type { Launch, ResourceLimit, Writing } from './launch';
import type { Sandbox } from './sandbox';
import type { SuccessStatus } from './run-result';

export type StartCheck = 'start' | 'exit' | 'notification' | 'done' | 'sd_notify' | 'healthy';

/** At most one is set. */
export interface UnitProbe {
  program?: Program;
  http?: string;
  tcp?: { host: string; port: number };
}

export interface HealthTimes {
  /** 0 is one check only. */
  intervalMs: number;
  /** Before the first check. */
  delayMs: number;
  /** For this long after a launch, a failure does not count until the run has passed once. */
  startPeriodMs?: number;
  timeoutMs: number;
  /** How many checks in a row must fail. */
  failures: number;
}

/** The daemon must send WATCHDOG=1 within each `intervalMs`, or it is ended with `signal`. */
export interface Watchdog {
  intervalMs: number;
  signal: number;
}

/** A command or a script that runs to its end around a start, a stop or a reload. */
export interface Hook {
  program: Program;
  argv0?: string;
  mayFail?: boolean;
  /** It keeps the caller's user and groups. */
  asRoot?: boolean;
  /** The sandbox, the chroot, no_new_privs and the capability settings do not apply to it. */
  unconfined?: boolean;
  /** If it exits with a status from 1 to 254, a job's run is skipped and has not failed. */
  isCondition?: boolean;
  /** It writes to `output log` and `error log`, as the program does. */
  toLogs?: boolean;
}

export interface EnvFile {
  path: string;
  optional?: boolean;
  format?: 'literal' | 'systemd' | 'dotenv';
}

export const DIRECTORY_KINDS = ['runtime', 'state', 'cache', 'logs', 'configuration'] as const;
export type DirectoryKind = (typeof DIRECTORY_KINDS)[number];

export interface ServiceDirectory {
  kind: DirectoryKind;
  /** Relative to the folder of its kind, such as /run. */
  name: string;
  mode?: number;
  /** A runtime directory that stays when the service stops. */
  keep?: boolean;
  /** Its name depends on RC_COPY, so that no other copy uses it. */
  isOfCopy?: boolean;
}

/** What holds up a run's start, and is then asked no more: a probe, `log` or `afterMs`. */
export interface ReadyWait {
  /** A regular expression for a line of its output. */
  log?: string;
  afterMs?: number;
  /** Unset, it is asked often at first and then less. */
  intervalMs?: number;
  timeoutMs: number;
}

type SameInLaunch = 'nice' | 'ioPriority' | 'scheduler' | 'oomScoreAdjust' | 'secureBits' | 'ignoresSigpipe';

/**
 * A valid unitscript, as plain JSON. Defaults that depend on the file alone are filled in;
 * those that depend on the caller or the root (user, pidfile, working directory) are left unset.
 */
export interface Unit extends Pick<Launch, SameInLaunch> {
  program: Program;
  argv0?: string;
  startPre?: Hook[];
  startPost?: Hook[];
  stopCommand?: Hook[];
  stopPost?: Hook[];
  reloadCommand?: Hook[];
  /** Besides 0. */
  successStatuses?: SuccessStatus[];
  /** `respawn unless` */
  finalStatuses?: SuccessStatus[];
  stopProgram?: string;
  startCheck: StartCheck;
  ready?: UnitProbe & ReadyWait;
  notifyFd: number;
  /** `default` is settled at launch. */
  logging: 'default' | 'syslog' | 'stdio' | 'none';
  /** Gets a copy of its kept log. */
  logFile?: string;
  /** Of each file of its kept log, and of that copy. */
  logBytes?: number;
  outputLog?: string;
  errorLog?: string;
  /** A name, or an id in digits. */
  user?: string;
  group?: string;
  groups?: string[];
  /** The program keeps the caller's identity. `user` still owns the directories and runs the hooks. */
  asRoot?: boolean;
  pidfile?: string;
  managePidfile: boolean;
  env: Record<string, string>;
  envDefaults?: Record<string, string>;
  envFiles: (string | EnvFile)[];
  dotenv?: (string | EnvFile)[];
  envScripts: string[];
  workingDirectory?: string;
  /** While the working directory is missing, the program runs in `/`. */
  mayLackDirectory?: boolean;
  umask: number;
  /** The file has a `umask`, which then wins over the profile's. */
  isUmaskGiven?: boolean;
  limits: ResourceLimit[];
  clampLimits?: boolean;
  /** As in rc_cgroup_settings. */
  cgroup?: string;
  directories?: ServiceDirectory[];
  /** Capability numbers. */
  boundingSet?: number[];
  /** As in openrc-run: `^cap_a,^cap_b`. */
  capabilities?: string;
  noNewPrivs: boolean;
  chroot?: string;
  sandbox?: Sandbox;
  reloadSignal?: number;
  stopSignal: number;
  killMode?: 'process' | 'group' | 'cgroup';
  /** A stop schedule as start-stop-daemon reads it, already checked. */
  retry?: string;
  /** From the stop signal to SIGKILL. 0 is no limit. */
  stopTimeoutMs?: number;
  startTimeoutMs?: number;
  supervise: boolean;
  activation?: Activation;
  respawnDelayMs?: number;
  respawnMax?: number;
  respawnPeriodMs?: number;
  healthcheck?: UnitProbe & HealthTimes;
  unhealthy?: string;
  restartDependents: boolean;
  critical: boolean;
  /** Paths and globs whose change restarts it. */
  watch?: string[];
  stopWhenUnneeded?: boolean;
  rolling?: boolean;
  /** The keys that have `${NAME}`, as they were written. Until a start expands them, the fields above lack those values. */
  templates?: Record<string, unknown>;
  tty?: boolean;
  /** Its `start pre`, `start post`, `stop post` and env files belong to each run of its program. */
  eachRun?: boolean;
  respawnsAtStart?: boolean;
  /** Set for a log that is opened with the caller's rights. */
  outputAsRoot?: Writing;
  errorAsRoot?: Writing;
  syslogName?: string;
  watchdog?: Watchdog;
}

/** Its program is the daemon itself, and not one that does its work, or forks, and exits. */
export function runsAsDaemon({ supervise, startCheck }: Unit): boolean {
  return supervise || (startCheck !== 'done' && startCheck !== 'exit');
}

/** The files that get its output, as they were written. */
export function logPathsOf({ logFile, outputLog, errorLog }: Unit): string[] {
  return [logFile, logFile && `${logFile}.1`, outputLog, errorLog].filter((path) => path !== undefined);
}

/** The supervisor reads what its daemon prints. */
export function hasOutputKept({ logging }: Unit): boolean {
  return logging === 'default' || logging === 'syslog';
}

/** `env files` and then `dotenv`, in the order in which they are read. */
export function envFilesOf({ envFiles, dotenv = [] }: Unit): EnvFile[] {
  const detailed = (file: string | EnvFile): EnvFile => (typeof file === 'string' ? { path: file } : file);
  return [...envFiles.map(detailed), ...dotenv.map((file): EnvFile => ({ ...detailed(file), format: 'dotenv' }))];
}

/** Its start launches nothing, so the hooks of `each run` wait for the first run. */
export function defersHooks({ eachRun, activation }: Unit): boolean {
  return Boolean(eachRun && (activation?.schedule ?? activation?.onDemand));
}
