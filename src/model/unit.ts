import type { ResourceLimit } from './launch';

export type StartCheck = 'start' | 'exit' | 'notification' | 'done' | 'sd_notify' | 'healthy';

/** Exactly one of `program`, `http` and `tcp` is set. */
export interface UnitHealthcheck {
  program?: string;
  http?: string;
  tcp?: { host: string; port: number };
  intervalMs: number;
  /** Before the first check. */
  delayMs: number;
  timeoutMs: number;
  /** How many checks in a row must fail. */
  failures: number;
}

/**
 * A valid unitscript, as plain JSON. Defaults that depend on the file alone are filled in;
 * those that depend on the caller or the root (user, pidfile, working directory) are left unset.
 */
export interface Unit {
  program: string;
  stopProgram?: string;
  startCheck: StartCheck;
  notifyFd: number;
  /** `default` is settled at launch. */
  logging: 'default' | 'syslog' | 'stdio' | 'none';
  /** A name, or an id in digits. */
  user?: string;
  group?: string;
  pidfile?: string;
  managePidfile: boolean;
  env: Record<string, string>;
  envFiles: string[];
  envScripts: string[];
  workingDirectory?: string;
  umask: number;
  limits: ResourceLimit[];
  nice?: number;
  /** As in openrc-run: `^cap_a,^cap_b`. */
  capabilities?: string;
  noNewPrivs: boolean;
  chroot?: string;
  reloadSignal?: number;
  stopSignal: number;
  /** A stop schedule as start-stop-daemon reads it, already checked. */
  retry?: string;
  startTimeoutMs?: number;
  supervise: boolean;
  respawnDelayMs?: number;
  respawnMax?: number;
  respawnPeriodMs?: number;
  healthcheck?: UnitHealthcheck;
  unhealthy?: string;
  restartDependents: boolean;
  critical: boolean;
}

/** Its program is the daemon itself, and not one that does its work, or forks, and exits. */
export function runsAsDaemon({ supervise, startCheck }: Unit): boolean {
  return supervise || (startCheck !== 'done' && startCheck !== 'exit');
}

/** The supervisor reads what its daemon prints. */
export function hasOutputKept({ logging }: Unit): boolean {
  return logging === 'default' || logging === 'syslog';
}
