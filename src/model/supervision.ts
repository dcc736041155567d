import type { Activation } from './activation';
import type { CgroupLimit } from './cgroup-settings';
import type { Environment, Launch, ProcessId } from './launch';
import type { StopDefinition } from './stop';
import type { HealthTimes, ReadyWait, Watchdog } from './unit';
import type { RunResult, SuccessStatus } from './run-result';
import type { Service } from './service';

export interface RespawnPolicy {
  delayMs: number;
  /** Added for each earlier respawn in the period, up to `capMs` in all. */
  stepMs: number;
  capMs: number;
  /** 0 is no limit. */
  max: number;
  /** 0 is the service's whole life. */
  periodMs: number;
  /** The exits that no respawn follows. */
  unless?: SuccessStatus[];
}

export const DEFAULT_RESPAWN: RespawnPolicy = { delayMs: 0, stepMs: 128, capMs: 30_000, max: 10, periodMs: 12_000 };

export type Probe = { launch: Launch } | { http: string } | { tcp: { host: string; port: number } };

export interface HealthPolicy extends HealthTimes {
  probe: Probe;
  /** Run before an unhealthy daemon is restarted. */
  unhealthy?: Launch;
  /** Run when a check has failed. If this fails too, it is the check that is broken, and not the daemon. */
  selfTest?: Launch;
}

export interface Readiness extends ReadyWait {
  probe?: Probe;
}

export type Notify = ({ kind: 'fd'; fd: number } | { kind: 'socket' }) & {
  watchdog?: Watchdog;
  /** The socket is there for the watchdog, and no READY=1 is waited for. */
  isReadyUnsaid?: boolean;
};

/** What a daemon has from its caller, beyond what its launch says (process/attributes.ts). */
export interface Origin {
  /** The key of the launcher that has these attributes. */
  launcher: string;
  inherited: string;
  files: string;
  network?: string;
  /** The caller's limits, as words `NAME:SOFT:HARD`. Each holds for the launches that do not set it. */
  limits?: string;
  /** The caller's cgroup, when the daemon is to stay in it. */
  cgroup?: string;
}

/** All that the supervisor needs to keep one daemon running, as plain JSON. It is stored, so a change needs a migration. */
export interface Supervision {
  service: string;
  /** Tells a request that is sent again from a new one. */
  token: string;
  /** Set for a run that a roll has launched: the token of the one whose place it was to take. */
  replaces?: string;
  /** Those of its descriptors 1 and 2 that are unset are kept in the service's log. */
  launch: Launch;
  /** Text is the name that its lines bear there, in place of the service's. */
  syslog?: boolean | string;
  /** It gets a terminal. What it writes there is kept as its descriptor 1 says. */
  tty?: boolean;
  /** Its paths are absolute. */
  activation?: Activation;
  /** The name that stands for all its copies, which share their sockets. */
  copyOf?: string;
  /** Gets the daemon's pid. */
  pidfile?: string;
  /** No other user can write to its folder, so its path needs no checking. */
  pidfileIsOurs?: boolean;
  /** One that the daemon writes itself. It is only read, to learn which process has taken over. */
  daemonsPidfile?: string;
  cgroup?: string;
  cgroupLimits?: CgroupLimit[];
  notify?: Notify;
  /** It is ready when its program has succeeded: with `exit` that leaves a daemon, and with `done` the work is over. */
  startCheck?: 'exit' | 'done';
  ready?: Readiness;
  /** It is ready when its health check first passes. */
  readyWhenHealthy?: boolean;
  respawn: RespawnPolicy;
  /** The exit statuses that count as 0 does. */
  successStatuses?: SuccessStatus[];
  stop: StopDefinition;
  health?: HealthPolicy;
  restartDependents?: boolean;
  inherits: Origin;
  /** How long a respawned daemon may take to be ready. 0 is no limit. */
  readyTimeoutMs?: number;
  /** rc_cgroup_cleanup */
  emptiesCgroup?: boolean;
  /** What its dependents are restarted with, and the service itself when it passes its `max memory`, and a job's `run need`. */
  callerEnv?: Environment;
  /** What the hooks around each run are made from. */
  eachRun?: { service: Service; runlevel: string; inherited: Environment };
  /** The service's start has failed, so the first launch is a respawn, and makes the service started. */
  failedStart?: string;
}

/** Names one supervision, and with it the files that are kept for it. Two of one service share no file. */
export type RunId = Pick<Supervision, 'service' | 'token'>;

/** One step of `each run`. `sharesFolders` is set while the service has another run, and `isStopped` when a stop has ended this one. */
export type HookStep =
  | { step: 'before' }
  | { step: 'ready'; main: ProcessId }
  | ({ step: 'after'; sharesFolders: boolean; isStopped: boolean } & RunResult);

export interface HookAnswer {
  launch?: Pick<Launch, 'program' | 'argv' | 'script' | 'env' | 'sandbox'>;
  failure?: { message: string; result: RunResult['result'] };
}
