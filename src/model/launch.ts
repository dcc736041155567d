import type { Sandbox } from './sandbox';

/** Resource limits by their name in `RLIMIT_*`, in lower case. */
export const LIMIT_NAMES = [
  'as',
  'core',
  'cpu',
  'data',
  'fsize',
  'locks',
  'memlock',
  'msgqueue',
  'nice',
  'nofile',
  'nproc',
  'rss',
  'rtprio',
  'rttime',
  'sigpending',
  'stack',
] as const;
export type LimitName = (typeof LIMIT_NAMES)[number];

/** Amounts are decimal digits or `unlimited`: they may exceed what a number holds. */
export interface ResourceLimit {
  name: LimitName;
  soft: string;
  hard: string;
}

export type Environment = Record<string, string>;

/** A pid may be used again; a pid with its start time (in clock ticks since boot) is one process for good. */
export interface ProcessId {
  pid: number;
  startTime: number;
}

/** How a process ended. */
export interface Exit {
  /** As a shell gives it: 128 plus the number of a fatal signal. */
  status: number;
  signal?: number;
  /** The signal has made it dump core. */
  hasDumped?: boolean;
  /** The service's `success status` lists it. */
  isSuccess?: boolean;
}

export function isClean(exit: Exit | undefined): boolean {
  return exit?.status === 0 || Boolean(exit?.isSuccess);
}

export interface Credentials {
  uid?: number;
  gid?: number;
  groups?: number[];
}

/** Capability numbers, as in libcap's IAB tuple. */
export interface Capabilities {
  inheritable: number[];
  ambient: number[];
  blocked: number[];
}

/** Where a log's first line goes: after the old ones, in their place, or over them. */
export const WRITINGS = ['append', 'truncate', 'overwrite'] as const;
export type Writing = (typeof WRITINGS)[number];

/** Where one of a new process's descriptors leads. */
export type Channel =
  | { kind: 'inherit' }
  | { kind: 'null' }
  /** Input that never comes and never ends. The supervisor puts a pipe in this channel's place. */
  | { kind: 'silent' }
  /** A descriptor of the launching process. */
  | { kind: 'descriptor'; fd: number }
  /** A pipe or file that we vouch for, opened before privileges drop; by default both ways, so it never raises SIGPIPE. */
  | { kind: 'ours'; path: string; access?: 'read' | 'write'; writing?: Writing }
  /** A file that the user named, opened inside the chroot after privileges drop. `mode` is for a new one. With `asRoot` it is opened before both. */
  | { kind: 'file'; path: string; mode?: number; asRoot?: Writing }
  /** A shell command line that reads the output. It is started first, and a pipe takes this channel's place. */
  | { kind: 'logger'; command: string }
  /** Wherever standard output leads. */
  | { kind: 'stdout' };

export const NO_CHANNELS: Readonly<Record<number, Channel>> = {
  0: { kind: 'null' },
  1: { kind: 'null' },
  2: { kind: 'null' },
};

/** Stands after a shell's -c for a launch's `script`. */
export const SCRIPT_SLOT = 'exit 126';

/** How to start a process, as plain JSON. What is unset is inherited. */
export interface Launch {
  /** Those that it must join. `purpose` completes "cannot ...". */
  cgroups?: { folder: string; purpose: string }[];
  /** Looked up in the PATH of `env` when it holds no slash. */
  program: string;
  argv: string[];
  /** Shell code, which is passed by descriptor because anyone can read a command line. `argv` holds SCRIPT_SLOT. */
  script?: string;
  env: Environment;
  credentials?: Credentials;
  chroot?: string;
  directory?: string;
  umask?: number;
  nice?: number;
  ioPriority?: { class: number; level: number };
  scheduler?: { policy: number; priority: number };
  oomScoreAdjust?: number;
  limits?: ResourceLimit[];
  capabilities?: Capabilities;
  secureBits?: number;
  noNewPrivs?: boolean;
  sandbox?: Sandbox;
  ignoresSigpipe?: boolean;
  /** By descriptor number. Those of 0, 1 and 2 that are unset are inherited. */
  channels?: Record<number, Channel>;
  /** For a helper's child: leave the script's other descriptors open. */
  keepDescriptors?: boolean;
  newSession?: boolean;
  /** Have a process group of its own and no controlling terminal, in the same session. No terminal signals it then. */
  leavesTerminal?: boolean;
  /** With `newSession`: its standard input becomes its controlling terminal. */
  takesTerminal?: boolean;
  ignoresSighup?: boolean;
  /** An existing file that we vouch for, which gets the new pid before anything else happens. */
  writePidTo?: string;
  /** The variables that get the new pid. */
  pidVariables?: string[];
  /** Be killed when the launching process dies. */
  diesWithParent?: boolean;
}

type Amended<Base, Changes> = Base extends unknown ? Omit<Base, keyof Changes> & Changes : never;

/**
 * As `{ ...base, ...changes }`, for what every start and stop makes. V8 gives a spread that gains a key, at once or later, a
 * hidden class of its own each time, and every read of such an object is then a slow one.
 */
export function amended<Base extends object, Changes extends object = object>(
  base: Base,
  changes?: Changes,
): Amended<Base, Changes> {
  return Object.assign({}, base, changes) as unknown as Amended<Base, Changes>;
}

export type StopScheduleItem = { signal: number } | { waitMs: number } | { forever: true };

/** How to end a process. `forever` repeats the items after it. */
export type StopSchedule = StopScheduleItem[];
