import type { Activation, JobState } from './activation';
import type { FailureReason } from './failure';
import type { Environment, Exit, ProcessId } from './launch';
import type { RecordedStop } from './stop';

export const STATES = ['stopped', 'starting', 'started', 'stopping', 'inactive'] as const;
export type State = (typeof STATES)[number];

/** The state that reports show: the recorded one, refined by the live processes and the marks. */
export type Status = State | 'crashed' | 'unsupervised' | 'failed' | 'scheduled';

export type Action = 'start' | 'stop';

/** What a daemon looks like, as a script or start-stop-daemon's options describe it. */
export interface DaemonDescription {
  exec?: string;
  argv: string[];
  /** `argv` lacks all but its first word, as in the part of the mirror that every user can read. */
  lacksArguments?: boolean;
  /** A process name to match instead of `exec`. */
  name?: string;
  /** Outside the chroot. */
  pidfile?: string;
  uid?: number;
  /** The one that the service's `command` or `program` names. */
  main?: boolean;
  /** Its main process, as last seen. */
  process?: ProcessId;
}

export interface LaunchRecord extends DaemonDescription {
  /** No process older than this, in clock ticks since boot, is a member of its run. */
  launchedAt: number;
  /** Noted ahead of a launch, so that a caller killed at that moment cannot lose it. */
  launching?: boolean;
  /** The root's, which its processes have in their environment. */
  selector: Environment;
  /** The rest of its process group is to outlive it. */
  sparesGroup?: boolean;
  /** Its sandbox keeps it from removing its pidfile, so that is left to us. */
  keepsPidfile?: boolean;
  /** The shells under which its loggers run. */
  loggers?: ProcessId[];
}

/** Its program does not fork, so the process that we launched is the daemon. */
export interface ForegroundDaemon extends LaunchRecord {
  kind: 'foreground';
  /** The name of a unitscript's program, by which it is recognised should it detach all the same. */
  program?: string;
  /** Set when the program is a wrapper script. What it detaches is the daemon, but for the helpers in these sessions. */
  helperSessions?: number[];
  /** The programs that its text shows to be helpers, if it had detached nothing by the end of its start. */
  helperPrograms?: string[];
}

/** Its program forks and exits. */
export interface ForkingDaemon extends LaunchRecord {
  kind: 'forking';
  /** What its launch left running, while no one process is known to be the daemon. */
  left?: ProcessId[];
  /** The service has no other daemon, so any of its processes may stand for this one. */
  isSole?: boolean;
  /** The session of `process`, where another process of the launch has made that, as in a double fork. */
  session?: number;
  /** What `process` ran. */
  image?: string;
}

export interface SupervisedDaemon extends LaunchRecord {
  kind: 'supervised';
  /** The token of its supervision. */
  run: string;
  /** The supervisor has stopped it, in a stop that has not finished. */
  released?: boolean;
  /** When it was respawned in the present period, on the monotonic clock; and how often in all. */
  respawnTimes?: number[];
  respawns?: number;
  /** How long its last runs lasted, as far as they may make a crash loop (crash-loop.ts). */
  shortRuns?: number[];
  /** How its last run ended. Any user may read it, so the cause quotes no output. */
  lastExit?: Pick<ServiceEvent, 'time' | 'cause' | 'exit'>;
  /** When a run of its schedule last ended in success, in wall-clock milliseconds. */
  lastSuccess?: number;
  /** The last health check's verdict. */
  healthy?: boolean;
  /** What it was started with. On demand or with a schedule, it has no `process` while it waits. */
  activation?: Activation;
  job?: JobState;
}

/** OpenRC or another program launched it. */
export interface ForeignDaemon extends DaemonDescription {
  kind: 'foreign';
}

export type Daemon = ForegroundDaemon | ForkingDaemon | SupervisedDaemon | ForeignDaemon;

export const isSupervised = (daemon: Daemon): daemon is SupervisedDaemon => daemon.kind === 'supervised';

/** Empty for a daemon that we did not launch. */
export const launchOf = (daemon: Daemon): Partial<LaunchRecord> => daemon;

export interface Lock {
  action: Action;
  holder: ProcessId;
  /** The script that the holder runs for it. */
  runner?: ProcessId;
  /** The state was marked while the action ran, and stands however the action ends. */
  marked?: boolean;
  /** Set for a stop that a start is to follow. */
  isRestart?: boolean;
  /** Set for a roll: the token of the run that is to be replaced, and the revision of the new one. */
  rolls?: { from: string; revision: string };
}

/** All that is stored about one service. A stopped one with nothing to remember has no record. */
export interface ServiceRecord {
  name: string;
  /** The file that it was started from. */
  path: string;
  state: State;
  /** Wall-clock milliseconds of the last change of state. */
  since: number;
  lock?: Lock;
  hotplugged?: boolean;
  /** Nobody asked for it: it was started because another service depends on it. */
  broughtAlong?: boolean;
  /** A change of runlevel started it, so `apply` stops it once it has left the runlevel. A restart keeps this. */
  fromRunlevel?: boolean;
  wasInactive?: boolean;
  /** A script has marked it crashed, which holds whatever its daemons do. */
  markedCrashed?: boolean;
  /** Its last stop was killed or interrupted, so its daemons may be on their way out. */
  halfStopped?: boolean;
  /** Why its supervisor gave up, until the next start. */
  failure?: string;
  /** Why its last start or stop failed or was refused. It may quote the service's output, so only the fact is mirrored. */
  failedAction?: {
    action: Action;
    message: string;
    /** A stop, or a change of runlevel, has since said that the service need not run. */
    isDismissed?: boolean;
    /** Though dismissed, it still shows as a problem: a failed roll, or a failed start of a service that stays enabled. */
    isReported?: boolean;
  };
  /** How many of its unsupervised daemons have had their exit put in the history. */
  exitsNoted?: number;
  /** The inactive services behind which its start is scheduled. */
  waitingFor: string[];
  values: Record<string, string>;
  /** Variables for its dependents. */
  exports: Environment;
  daemons: Daemon[];
  /** It may hold scripts and variables, so it is not mirrored. */
  stop?: RecordedStop;
  /** The service's revision when it started. */
  revision?: string;
}

/** It is down, and nobody has asked for that. */
export function hasFailed({ failure, failedAction }: ServiceRecord): boolean {
  return failure !== undefined || (failedAction?.action === 'start' && !failedAction.isDismissed);
}

/** Whether reports show that its last start, restart or roll has failed. */
export function showsFailedStart({ failedAction }: ServiceRecord): boolean {
  return failedAction?.action === 'start' && (!failedAction.isDismissed || Boolean(failedAction.isReported));
}

/** The revision of a service that was found running after its record had been lost. No hash is like it. */
export const LOST_REVISION = 'lost';

export function blankRecord(name: string): ServiceRecord {
  return { name, path: '', state: 'stopped', since: 0, waitingFor: [], values: {}, exports: {}, daemons: [] };
}

/** The one that the supervisor has not let go. A service has at most one. */
export function supervisedDaemonOf(daemons: readonly Daemon[]): SupervisedDaemon | undefined {
  return daemons.filter(isSupervised).find(({ released }) => !released);
}

/** During a roll: whether the record names the new run by now. */
export function hasSwitched({ lock, daemons }: ServiceRecord): boolean {
  const run = supervisedDaemonOf(daemons)?.run;
  return lock?.rolls !== undefined && run !== undefined && run !== lock.rolls.from;
}

export type EventKind =
  | State
  | 'start failed'
  | 'stop failed'
  /** A roll has begun. It ends with `started`, or with `roll failed`. */
  | 'rolling'
  | 'roll failed'
  | 'scheduled'
  | 'exited'
  | 'respawned'
  | 'unhealthy'
  /** We have sent SIGKILL to processes of its run. */
  | 'killed'
  | 'failed'
  /** For a client, on demand. */
  | 'launched'
  /** A scheduled run has ended. */
  | 'ran'
  | 'run failed';

/** The typed details of an event, for code to act on. Its `cause` is only for people. */
export interface EventDetails {
  /** Of `start failed` and `stop failed`. */
  reason?: FailureReason;
  /** Of `exited`, `failed` and a run. It is unset when nobody saw the status, or when a respawn could not be launched. */
  exit?: Exit;
  /** Of `respawned` and `launched`: the new process. */
  pid?: number;
}

/** One line of history. */
export interface ServiceEvent extends EventDetails {
  id: number;
  time: number;
  service: string;
  kind: EventKind;
  /** What asked for it, or what went wrong. */
  cause: string;
  /** The request that it was a part of. */
  request?: number;
}

/** One command that started or stopped services. */
export interface Request {
  id: number;
  description: string;
  /** Set for a change of runlevel. */
  runlevel?: string;
  began: number;
  ended?: number;
}

export const EXIT_STATUS: Record<Status, number> = {
  started: 0,
  stopped: 3,
  failed: 3,
  scheduled: 3,
  stopping: 4,
  starting: 8,
  inactive: 16,
  crashed: 32,
  unsupervised: 64,
};
