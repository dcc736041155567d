/** Where one supervised daemon's standard output and error lead: to the service's log, or to a logger. */
import type { Spawned } from '../../control/launcher';
import { SCRIPT_SLOT, type Channel, type Launch } from '../../model/launch';
import type { RunId, Supervision } from '../../model/supervision';
import { makeSharedFifo } from '../../store/supervision-files';
import { close, makePipe, sharedPath } from '../../system/descriptors';
import { bestEffort, exists } from '../../system/files';
import { inPlaceOfShell } from '../../formats/last-command';
import { withoutStandardStreams } from '../../system/standard-streams';
import type { SupervisorContext } from '../context';
import { Logger } from './logger';
import { ServiceTerminal } from './service-terminal';
import type { Spawner } from '../respawn/spawner';

const STREAMS = { 1: 'stdout', 2: 'stderr' } as const;
type StreamFd = keyof typeof STREAMS;

let silentPipe: number | undefined;

/** Each process opens the pipe anew, for writing too. So its input outlasts this supervisor, and its flags are its own. */
function silentInput(): Channel {
  if (silentPipe === undefined) {
    const [reader, writer] = makePipe();
    close(writer);
    silentPipe = reader;
  }
  return { kind: 'ours', path: sharedPath(silentPipe) };
}

export class DaemonOutput {
  private loggers: Logger[] = [];
  terminal?: ServiceTerminal;

  /** `pipes` are those to the service's log, by descriptor. They last through respawns. */
  constructor(
    private readonly context: SupervisorContext,
    private readonly owner: RunId,
    private readonly spawner: Spawner,
    private readonly pipes: Record<number, string>,
  ) {}

  /** What the terminal shows goes to the log in place of the standard output, unless that is kept nowhere. */
  useTerminal(): void {
    const log = (bytes: Buffer): void => this.context.capture.feed(this.pipes[1] ?? '', bytes);
    this.terminal = new ServiceTerminal(this.context, this.owner, log);
  }

  /** The channels for a new process. Its loggers are running when this resolves. */
  async open(supervision: Supervision, abandoned: Promise<unknown>): Promise<Record<number, Channel>> {
    const channels = withoutStandardStreams(supervision.launch);
    if (channels[0]?.kind === 'silent') channels[0] = silentInput();
    for (const fd of [1, 2] as const) {
      const channel = channels[fd];
      const logged =
        channel?.kind === 'logger' ? await this.startLogger(supervision, fd, channel.command, abandoned) : channel;
      channels[fd] = logged ?? this.toLog(fd, supervision.syslog);
    }
    return channels;
  }

  /** For a command that speaks for the service. */
  toLogAlone({ syslog }: Supervision): Record<number, Channel> {
    return { 0: { kind: 'null' }, 1: this.toLog(1, syslog), 2: this.toLog(2, syslog) };
  }

  /** Takes over the loggers of an earlier supervisor. */
  resume(supervision: Supervision): void {
    this.terminal?.resume();
    for (const fd of [1, 2] as const) {
      const channel = supervision.launch.channels?.[fd];
      if (channel?.kind === 'logger') bestEffort(() => this.addLogger(supervision, fd, channel.command))?.resume();
    }
  }

  /** Call it when a process of the daemon has ended, or could not be launched. */
  async finish(): Promise<void> {
    this.terminal?.hangUp();
    if (this.loggers.length > 0) await Promise.all(this.loggers.splice(0).map((logger) => logger.finish()));
    this.context.capture.drain(Object.values(this.pipes), true);
  }

  /** A job that waits keeps no descriptor. Its next run gets new pipes. */
  letGo(): void {
    for (const fd of [1, 2] as const) {
      const path = this.pipes[fd];
      delete this.pipes[fd];
      if (path !== undefined) this.context.capture.letGo(path);
    }
  }

  close(): void {
    this.terminal?.close();
    for (const path of Object.values(this.pipes)) this.context.capture.close(path);
  }

  private toLog(fd: StreamFd, syslog: Supervision['syslog'] = false): Channel {
    const { files, capture } = this.context;
    const known = this.pipes[fd];
    // Somebody has removed it, as `git clean` does in a project's folder.
    if (known !== undefined && !exists(known)) {
      capture.close(known);
      delete this.pipes[fd];
    }
    const { service, token } = this.owner;
    const name = { service, token, stream: STREAMS[fd], syslog, lasting: true };
    const path = this.pipes[fd] ?? bestEffort(() => files.makePipe(name));
    if (path === undefined) return { kind: 'null' };
    this.pipes[fd] = path;
    capture.open(path, name);
    return { kind: 'ours', path };
  }

  /** Undefined when the run folder has no room for its pipe, which must not keep the daemon from being respawned. */
  private async startLogger(
    supervision: Supervision,
    fd: StreamFd,
    command: string,
    abandoned: Promise<unknown>,
  ): Promise<Channel | undefined> {
    const path = this.context.files.loggerPipeOf(this.owner, STREAMS[fd]);
    if (!bestEffort(() => makeSharedFifo(path)))
      return void this.context.warn(this.owner, `its logger "${command}" was not started: cannot make ${path}`);
    await this.addLogger(supervision, fd, command).start(abandoned);
    return { kind: 'ours', path };
  }

  private addLogger({ launch, syslog = false }: Supervision, fd: StreamFd, command: string): Logger {
    const shell = { program: '/bin/sh', argv: ['/bin/sh', '-c', SCRIPT_SLOT], script: inPlaceOfShell(command) };
    const spawn = (input: Channel, abandoned: Promise<unknown>): Promise<Spawned> => {
      const channels: Launch['channels'] = { 0: input, 1: { kind: 'null' }, 2: this.toLog(2, syslog) };
      // Like a log file, a logger is outside the sandbox.
      return this.spawner.spawn({ ...launch, ...shell, channels, newSession: true, sandbox: undefined }, abandoned);
    };
    const logger = new Logger(this.context, this.owner, { command, stream: STREAMS[fd], syslog }, spawn);
    this.loggers.push(logger);
    return logger;
  }
}
