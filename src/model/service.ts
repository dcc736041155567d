import type { Activation } from './activation';
import { UserError } from './errors';
import type { Unit } from './unit';

/** The words of a `depend()` function. */
export const VERBS = [
  'need',
  'use',
  'want',
  'after',
  'before',
  'provide',
  'keyword',
  'config',
  'reexport',
  'conflict',
] as const;
export type Verb = (typeof VERBS)[number];

/** What only an LSB header can say. */
export type LsbRelation =
  /** A facility: a need when something here provides it, and met otherwise. */
  | 'needIfPresent'
  /** Orders stops alone: this service stops before, or after, those named. */
  | 'stopBefore'
  | 'stopAfter';

/** Words as they were written, in order: they may hold `!name` and shell patterns such as `*`. */
export type Declarations = Partial<Record<Verb | LsbRelation | 'partOf', string[]>>;

/** `keyword -containers` stands for these, and for WSL. */
export const CONTAINER_KINDS = ['docker', 'podman', 'lxc', 'openvz', 'rkt', 'systemd-nspawn', 'uml', 'vserver', 'jail'];

export type Format = 'openrc' | 'unitscript' | 'lsb' | 'unknown';

/** Each has a variable of OpenRC's, such as rc_cgroup_memory. */
export const VERSION_1_CONTROLLERS = [
  'blkio',
  'cpu',
  'cpuacct',
  'cpuset',
  'devices',
  'hugetlb',
  'memory',
  'net_cls',
  'net_prio',
  'pids',
] as const;

/** Variables that unitrc itself acts on. rc.conf, conf.d and the script may each set them. */
export const SERVICE_SETTINGS = [
  'netns',
  'vrf',
  'retry',
  'stopsig',
  'stopgroup',
  'rc_start_timeout',
  'rc_stop_timeout',
  'rc_cgroup_settings',
  ...VERSION_1_CONTROLLERS.map((controller) => `rc_cgroup_${controller}` as const),
  'rc_cgroup_cleanup',
  'rc_send_sighup',
  'rc_send_sigkill',
  'rc_timeout_stopsec',
  'rc_restart_dependents',
  'rc_critical',
  'rc_log_size',
  'rc_rolling',
  'rc_sandbox',
  'rc_sandbox_writable',
  'rc_stop_when_unneeded',
  'rc_ulimit',
] as const;
export type ServiceSettings = Partial<Record<(typeof SERVICE_SETTINGS)[number], string>>;

/** A mistake in a file. `line` counts from 1. */
export interface Problem {
  file: string;
  line?: number;
  message: string;
}

/** What only a service of a unitrc.yaml or a Procfile has. */
export interface ProjectEntry {
  /** It is in the default runlevel, with no link. */
  enabled: boolean;
  /** In a Procfile: how far its PORT is above the first. */
  portOffset?: number;
}

export interface Unread {
  message: string;
  /** It was given up for taking too long. */
  isSlow?: boolean;
  /** What its text may declare besides, under some condition. `*` stands for words that only a shell can tell. */
  mayDeclare?: Declarations;
}

/** What any user may know about a service: it is published beside the states. */
export interface ServiceOutline {
  name: string;
  path: string;
  format: Format;
  description: string;
  declared: Declarations;
  /** The file answers `status` itself, so the stored state is not enough. */
  ownStatus: boolean;
  /** When it was only brought along, it stops with the last service that needs it. */
  stopsWhenUnneeded?: boolean;
  /** Its sockets, its schedule and when it is respawned. */
  activation?: Activation;
  /** Why the file could not be read whole, one line a mistake. */
  problem?: string;
  /** It has no place in the deptree. That is how dpkg leaves the script of a package that is removed but not purged. */
  notExecutable?: boolean;
  /** Changes whenever one of the files that this was read from does. */
  fingerprint: string;
  /**
   * Set for a script that runs commands or tests as it is read, whose answer may depend on any file: a hash of init.d
   * and conf.d at that time.
   */
  surroundings?: string;
  /** Its last read did not finish. The other fields are from an earlier read, or from what its text spells out. */
  unread?: Unread;
  entry?: ProjectEntry;
  /** The name that stands for all the copies, if this is one of them. */
  copyOf?: string;
}

/** `reported` is a file that the runtime could not source, which it says itself. */
export type LoadFailure = 'syntax' | 'exits' | 'reported';

/** What a script's text shows of its own stop. */
export interface StopText {
  /** Its stop() does nothing. */
  isEmpty?: boolean;
  /** It looks at RC_CMD, and so can tell a restart. */
  asksCommand?: boolean;
  /** Those that it names, if it sends signals. */
  pidfiles?: string[];
  /** The words of the commands by which it finds and signals processes. */
  signalling?: string[];
  /** Set if it sends no signal, but can ask a daemon to quit: by these programs, or by a file. */
  messengers?: string[];
}

export interface Service extends ServiceOutline {
  settings: ServiceSettings;
  /** A hash of the contents that decide how it runs; unlike the fingerprint, `touch` leaves it alone. */
  revision: string;
  /** The script needs decoding (CRLF, a byte-order mark) before a shell can read it. */
  needsDecoding?: boolean;
  /** An LSB script whose `restart` may refuse before it stops the daemon, which its `stop` and `start` would not. */
  hasCheckedRestart?: boolean;
  /** Nothing in it could tell a subshell from a shell of its own. */
  mayFork?: boolean;
  /** It runs under our supervisor, as far as can be told before its start. */
  isSupervised?: boolean;
  /** Set when reading it has proved that its stop is the default one, with no hook. */
  plainStop?: { title: string };
  stopText?: StopText;
  /** An openrc-run script's `pidfile`. */
  pidfile?: string;
  /** Set when the problem showed while a shell was loading it. */
  loadFailure?: LoadFailure;
  /** A hash of the errors that it printed as it was read. A program that it asked may have failed to answer. */
  complaint?: string;
  /** It has needs from before it began to complain. */
  keepsLastNeeds?: boolean;
  unit?: Unit;
  /** The unitscript has the key `sandbox`, if only to say no, so rc.conf's `rc_sandbox` is not for it. */
  hasSandboxKey?: boolean;
}

export const isOfProcfile = ({ entry }: Pick<Service, 'entry'>): boolean => entry?.portOffset !== undefined;

/** A service of which nothing has been read. */
export function blankService(name: string, path: string): Service {
  return {
    name,
    path,
    format: 'unknown',
    description: '',
    declared: {},
    ownStatus: false,
    fingerprint: '',
    settings: {},
    revision: '',
  };
}

export function describeProblem({ file, line, message }: Problem): string {
  return `${file}${line === undefined ? '' : `:${line}`}: ${message}`;
}

/** Mistakes that know their files and lines. */
export class FileProblems extends UserError {
  constructor(readonly problems: Problem[]) {
    super(problems.map(describeProblem).join('\n'));
  }
}

/** A line for each, or undefined if there are none. */
export function describeProblems(problems: Problem[]): string | undefined {
  return problems.map(describeProblem).join('\n') || undefined;
}

/** A script that exits while it is scanned may do so only for `depend`, so it is still tried. */
export function mayRunAsItIs({ format, problem, loadFailure }: Service): boolean {
  return problem === undefined || (format === 'openrc' && (loadFailure === 'exits' || loadFailure === 'reported'));
}

/** A copy is called NAME.NUMBER. This gives NAME, also for a copy that is no longer defined. */
export const entryNameOf = (service: string): string => service.replace(/\.\d+$/, '');
