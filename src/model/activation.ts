/** When a supervised program is launched: for a client of its sockets, at set times, after a failure, or once it is too big. */
import type { Exit } from './launch';

/** With no host, it is every address of the machine, IPv4 and IPv6. */
export interface NetworkAddress {
  protocol: 'tcp' | 'udp';
  host?: string;
  port: number;
}

/** A path that begins with @ is an abstract name, which has no file. */
export interface UnixAddress {
  protocol: 'unix' | 'unixgram' | 'unixpacket';
  path: string;
}

export type SocketAddress = NetworkAddress | UnixAddress;

/** One socket that is opened for a service. */
export interface Listener {
  address: SocketAddress;
  /** For LISTEN_FDNAMES. */
  name?: string;
  /** Of the file: `user`, `user:group` or `:group`. */
  owner?: string;
  mode?: number;
}

export interface Schedule {
  /** As it was written. It is one cron expression or several, unless `everyMs` is set. */
  text: string;
  everyMs?: number;
}

/** The services that a job needs, wants and conflicts with during a run. */
export type RunRelations = Partial<Record<'need' | 'want' | 'conflict', string[]>>;

/** The exit status of `prepare-run` when it could not stop a conflict. */
export const CONFLICT_STAYS = 3;

export const RESPAWN_ON = ['always', 'failure', 'never'] as const;
export type RespawnOn = (typeof RESPAWN_ON)[number];

/** What a service's file asks for, as plain JSON. */
export interface Activation {
  listen?: Listener[];
  onDemand?: boolean;
  schedule?: Schedule;
  respawnOn?: RespawnOn;
  /** It is restarted when its processes together use more. */
  maxMemoryBytes?: number;
  /** The rest are for a scheduled job. */
  runTimeoutMs?: number;
  randomDelayMs?: number;
  catchUp?: boolean;
  /** From the start to the first run of an interval. */
  firstRunMs?: number;
  runRelations?: RunRelations;
}

/** Whether a clean exit leaves the service stopped. */
export function endsCleanly(respawnOn: RespawnOn = 'always'): boolean {
  return respawnOn !== 'always';
}

/** How an openrc-run script asks for it. */
export const ACTIVATION_VARIABLES = [
  'rc_listen',
  'rc_on_demand',
  'rc_schedule',
  'rc_respawn_on',
  'rc_max_memory',
  'rc_run_timeout',
  'rc_random_delay',
  'rc_catch_up',
] as const;
export type ActivationVariable = (typeof ACTIVATION_VARIABLES)[number];

/** One finished run of a scheduled job. Times are wall-clock milliseconds. */
export interface JobRun {
  began: number;
  ended: number;
  /** Unset when it could not be launched, when nobody saw its status, or when it was cut short and exited with 0. */
  exit?: Exit;
  /** As in "exited with status 3". */
  result: string;
  /** It lasted past the job's next time, which was skipped. */
  overran?: boolean;
  /** The id of the `unitrc run` that asked for it. */
  request?: string;
}

/** Where a schedule stands. It is stored, so that the next supervisor carries on from it. */
export interface JobState {
  /** Of a cron expression, on the wall clock. */
  nextRun?: number;
  /** Of an interval, on the monotonic clock. */
  dueAt?: number;
  /** Set while a run is under way. */
  runningSince?: number;
  /** As in a `JobRun`, for the run that is under way. */
  request?: string;
  /** Set from a time that has come until its run is launched: when that is to be, on the monotonic clock. */
  owedAt?: number;
  lastRun?: JobRun;
}

/** sd_listen_fds(3) fixes the number of the first socket. */
export const FIRST_SOCKET_FD = 3;

/** In the syntax that `listen` takes. Two addresses are the same when this is. */
export function describeAddress(address: SocketAddress): string {
  const prefix = address.protocol === 'tcp' || address.protocol === 'unix' ? '' : `${address.protocol}:`;
  if ('path' in address) return prefix + address.path;
  const { host = '*', port } = address;
  return `${prefix}${host.includes(':') ? `[${host}]` : host}:${port}`;
}

export function addressesOf(activation: Activation | undefined): string[] {
  return activation?.listen?.map(({ address }) => describeAddress(address)) ?? [];
}

export function socketFileOf(address: SocketAddress): string | undefined {
  return 'path' in address && !address.path.startsWith('@') ? address.path : undefined;
}

/** Whether the kernel would refuse to bind both. */
export function overlap(a: SocketAddress, b: SocketAddress): boolean {
  if ('path' in a || 'path' in b) return 'path' in a && 'path' in b && a.path === b.path;
  if (a.protocol !== b.protocol || a.port !== b.port) return false;
  if (a.host === undefined || b.host === undefined || a.host === b.host) return true;
  const isWildcard = (host: string): boolean => host === '0.0.0.0' || host === '::';
  return a.host.includes(':') === b.host.includes(':') && (isWildcard(a.host) || isWildcard(b.host));
}

/** `absolute` completes the paths of socket files. */
export function withAbsolutePaths(activation: Activation, absolute: (path: string) => string): Activation {
  const placed = (listener: Listener): Listener => {
    const path = socketFileOf(listener.address);
    return path === undefined
      ? listener
      : { ...listener, address: { ...listener.address, path: absolute(path) } as UnixAddress };
  };
  return { ...activation, ...(activation.listen && { listen: activation.listen.map(placed) }) };
}
