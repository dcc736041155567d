/** The library's types. They stand alone, and all that is here must keep working for good: only add. */

export type State = 'stopped' | 'starting' | 'started' | 'stopping' | 'inactive';

/** A state as rc-status shows it, with what the processes and the marks add. */
export type Condition = State | 'crashed' | 'unsupervised' | 'failed' | 'scheduled';

export type Relation =
  'ineed' | 'iuse' | 'iwant' | 'iafter' | 'ibefore' | 'iprovide' | 'needsme' | 'usesme' | 'wantsme' | 'iconflict';

export interface OpenOptions {
  /** A project's folder, as RC_ROOT names it. */
  root?: string;
  /** This user's own services, as --user. */
  user?: boolean;
}

/** One set of services. Every call looks at the files anew. */
export interface Rc {
  /** A variable of rc.conf. */
  setting(name: string): string | undefined;
  /** The present runlevel. */
  runlevel(): string;
  runlevels(): string[];
  /** The names of every service, or of those in a runlevel and the runlevels stacked in it; sorted. */
  services(filter?: { runlevel?: string; state?: Condition }): string[];
  /** The statuses of those services, from one look at the processes. */
  statuses(filter?: { runlevel?: string; state?: Condition }): Status[];
  /** It need not exist yet. The name of a service with copies stands for all of them. */
  service(name: string): Service;
  /** Reads the scripts that have changed, or with `refresh` all of them. */
  deptree(options?: { refresh?: boolean }): Promise<Deptree>;
  /** As `openrc RUNLEVEL`: a service that fails does not make it reject. */
  enter(runlevel: string, options?: Pick<StartOptions, 'env' | 'signal'>): Promise<void>;
  /** As `unitrc up -d`, for a project or a user: it rejects if a service fails. */
  up(options?: UpOptions): Promise<void>;
  /** As `unitrc down`. */
  down(options?: { signal?: Signal }): Promise<void>;
  /** Whether a change of runlevel is under way. For the owner alone. */
  isChangingRunlevel(): boolean;
  /** The oldest first. For the owner alone. */
  history(service?: string): ServiceEvent[];
  /** Calls `listener` with each event from now on, and keeps the process alive, until the result is called. */
  watch(listener: (event: ServiceEvent) => void): () => void;
  /** The last lines of all services, the oldest first. For the owner alone. */
  logs(query?: LogQuery): LogLine[];
  /** Calls `listener` with each line from now on, and keeps the process alive, until the result is called. */
  followLogs(listener: (line: LogLine) => void, query?: LogQuery): () => void;
}

export interface Service {
  readonly name: string;
  /** The file that it runs from, or would be started from. Undefined when there is no such service. */
  path(): string | undefined;
  status(): Status;
  describe(): Promise<Description>;
  /** As `unitrc why`. */
  why(): Promise<Explanation>;
  /** As `unitrc wait`: resolves once it is up, and starts nothing. */
  wait(options?: WaitOptions): Promise<void>;
  /** As those of `Rc`. */
  logs(query?: LogQuery): LogLine[];
  followLogs(listener: (line: LogLine) => void, query?: LogQuery): () => void;
  reload(options?: { signal?: Signal }): Promise<void>;
  /** These reject with an `RcError` whose `output` is what the command printed. */
  start(options?: StartOptions): Promise<void>;
  stop(options?: ChangeOptions): Promise<void>;
  /** Also rejects if a service that needs this one does not come back. */
  restart(options?: StartOptions): Promise<void>;
  /** Adds it to a runlevel, as `rc-update add`. False when it was there already. */
  enable(runlevel: string): boolean;
  /** False when it was not there. */
  disable(runlevel: string): boolean;
  /** Whether rc_hotplug allows it. */
  mayHotplug(): boolean;
  /** Sets the state and runs nothing. Stopped forgets its values and daemons. */
  mark(state: State): void;
  value(key: string): string | undefined;
  /** With no value, it is removed. */
  setValue(key: string, value?: string): void;
  /** Has another service started once this one has. */
  schedule(service: string): void;
  /** The services that are to start once this one has. */
  scheduled(): string[];
  clearSchedule(): void;
  /** The service counts as crashed when this daemon is gone. */
  addDaemon(daemon: Daemon): void;
  /** Forgets the daemons that agree in every field given. */
  removeDaemon(daemon: Daemon): void;
}

export interface ChangeOptions {
  /** Ignore dependencies. */
  nodeps?: boolean;
  /** Interrupts it as Ctrl-C would. The call rejects once what was under way has been undone. */
  signal?: Signal;
}

/** An AbortSignal, spelled out so that these types need neither Node's nor a browser's. */
export interface Signal {
  readonly aborted: boolean;
  readonly reason?: unknown;
  addEventListener(type: 'abort', listener: () => void): void;
  removeEventListener(type: 'abort', listener: () => void): void;
}

export interface StartOptions extends ChangeOptions {
  /** For every service that the call starts, over this process's own. `undefined` takes one of those away. */
  env?: Record<string, string | undefined>;
}

export interface UpOptions extends Pick<StartOptions, 'env' | 'signal'> {
  /** Only these, and what they need. */
  services?: string[];
  runlevel?: string;
  /** The services are stopped when this process ends, however it ends, and also if one fails to start. */
  attached?: boolean;
}

export interface WaitOptions {
  timeoutMs?: number;
  signal?: Signal;
}

export interface LogLine {
  time: Date;
  service: string;
  /** `start` and `stop` are what those actions printed. */
  stream: 'stdout' | 'stderr' | 'start' | 'stop';
  /** As the service wrote it, with any control codes. */
  text: string;
}

export interface LogQuery {
  /** How many of the last lines. By default 100, and none before following. */
  lines?: number;
  since?: Date;
  until?: Date;
  stream?: LogLine['stream'];
  grep?: RegExp;
}

export interface Explanation {
  /** Those asked about, and then those that their reasons lead to. */
  services: {
    name: string;
    state: Condition;
    /** unitrc(8) lists the kinds. `service` is another one that the reason speaks of. */
    reasons: { kind: string; text: string; service?: string }[];
    /** Its last lines, where they may explain a failure. */
    output: LogLine[];
  }[];
  rootCauses: string[];
}

export interface Exit {
  time: Date;
  /** As in "it exited with status 3". */
  cause: string;
  /** As a shell gives it, where it is known. */
  status?: number;
  /** The fatal signal, as in SIGKILL. */
  signal?: string;
}

export interface Daemon {
  exec?: string;
  /** A process name to match instead of `exec`. */
  name?: string;
  pidfile?: string;
}

export interface Status {
  name: string;
  state: Condition;
  /** Unset while it is stopped. */
  since?: Date;
  pid?: number;
  runlevels: string[];
  hotplugged: boolean;
  /** Set when nobody asked for it, and it runs because another service depends on it. */
  broughtAlong?: boolean;
  masked: boolean;
  /** The services behind which its start is scheduled. */
  waitingFor: string[];
  daemons: Daemon[];
  /** The last verdict of its health check. */
  health?: 'healthy' | 'unhealthy';
  /** Since its start. Set while it is supervised. */
  respawns?: number;
  /** Its daemon keeps dying, too slowly to be given up. */
  crashLoop: boolean;
  /** Of all its processes together. Unset when it has none. */
  memoryBytes?: number;
  cpuSeconds?: number;
  /** When its daemon last ended without being stopped. */
  lastExit?: Exit;
  /** Set for the name of a service with copies. */
  copies?: Status[];
  /** Set while it is started with sockets, a schedule, `respawn on` or `max memory`. */
  activation?: Activation;
  /** Set while it is started with a schedule. */
  job?: { nextRun?: Date; runningSince?: Date; lastRun?: JobRun };
}

export interface Activation {
  /** The addresses, as `listen` takes them. */
  listen: string[];
  onDemand: boolean;
  respawnOn?: 'always' | 'failure' | 'never';
  maxMemoryBytes?: number;
  schedule?: string;
}

export interface JobRun {
  began: Date;
  ended: Date;
  /** As a shell gives it. Unset when the run could not be launched, or nobody saw its end. */
  status?: number;
  /** As in "exited with status 3". */
  result: string;
}

export interface Description {
  description: string;
  format: 'openrc' | 'unitscript' | 'lsb' | 'unknown';
  /** The extra commands, each with its description or an empty text. */
  commands: Record<string, string>;
  /** Set when its file has sockets, a schedule, `respawn on` or `max memory`. */
  activation?: Activation;
}

/** The dependencies and the states as they were when it was made. */
export interface Deptree {
  /** The services one step away. */
  direct(service: string, relation: Relation): string[];
  /** The services and all that they reach, each after those that it leads to. By default along ineed, iwant and iuse. */
  trace(services: string[], relations?: Relation[]): string[];
  /** All that entering a runlevel brings up, in the order of the starts. */
  order(runlevel: string): string[];
  /** The real services that a name stands for. */
  providers(name: string): string[];
}

export interface ServiceEvent {
  time: Date;
  service: string;
  kind:
    | State
    | 'start failed'
    | 'stop failed'
    | 'rolling'
    | 'roll failed'
    | 'scheduled'
    | 'exited'
    | 'respawned'
    | 'unhealthy'
    | 'killed'
    | 'failed'
    | 'launched'
    | 'ran'
    | 'run failed';
  /** What asked for it, or what went wrong. Empty for a user who cannot read the history. */
  cause: string;
  /** How the process ended, where that is known. After a fatal signal it is 128 plus that signal's number. */
  status?: number;
  /** The fatal signal, as in SIGKILL. */
  signal?: string;
  /** Of `respawned` and `launched`: the new process. */
  pid?: number;
}

export interface ProcessQuery {
  pid?: number;
  /** The program's path. */
  exec?: string;
  /** The first arguments after `exec`. */
  args?: string[];
  /** A process name to match instead of `exec`. */
  name?: string;
  uid?: number;
}

export interface OutputOptions {
  /** Goes in front of every line, with a bar after it. */
  prefix?: string;
  /** By default, whether the stream is a terminal that allows it. */
  color?: boolean;
  /** By default the process's own. */
  stdout?: { write(text: string): unknown; isTTY?: boolean };
  stderr?: { write(text: string): unknown; isTTY?: boolean };
}

/** Messages as a service's script prints them. EINFO_QUIET, EERROR_QUIET and EINFO_VERBOSE apply. */
export interface Messages {
  einfo(this: void, message: string, options?: { newline?: boolean }): void;
  ewarn(this: void, message: string, options?: { newline?: boolean }): void;
  eerror(this: void, message: string, options?: { newline?: boolean }): void;
  ebegin(this: void, message: string): void;
  /** Ends the line with `[ ok ]` for 0, or else with `[ !! ]` and the message as an error. Returns `status`. */
  eend(this: void, status: number, message?: string): number;
  /** Likewise, with the message as a warning. */
  ewend(this: void, status: number, message?: string): number;
  /** Ends the line with a word of your own in brackets. */
  ebracket(this: void, word: string, tone?: 'good' | 'warn' | 'bad'): void;
  eindent(this: void): void;
  eoutdent(this: void): void;
}

export interface Output extends Messages {
  /** The same, doing nothing unless EINFO_VERBOSE is set. */
  verbose: Messages;
}
