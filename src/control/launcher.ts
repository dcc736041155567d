/**
 * A launcher is a small process that was forked from a caller, and so has all of its attributes (native/launcher.c).
 * Callers with the same attributes share one. Its socket is named `KEY.PID`, where the key stands for those attributes.
 */
import { constants, writeFileSync } from 'node:fs';
import { UserError, isPassing } from '../model/errors';
import { NO_CHANNELS, type Channel, type Exit, type Launch, type ProcessId } from '../model/launch';
import { LAUNCHER_NAME } from '../model/programs';
import { encodeIntegers } from '../system/bytes';
import { TIMED_OUT, persistently, systemClock, within } from '../system/clock';
import { close, prepared } from '../system/descriptors';
import { explained, listFolder, makeFolder, removeFile } from '../system/files';
import { NATIVE_FOLDER } from '../system/home';
import { checked, checkedList, native, systemError } from '../system/native';
import type { Placement } from '../system/placement';
import { ProcessHandle, SIGNAL } from '../system/process-handle';
import { identify, liveProcess } from '../system/processes';
import type { Root } from '../roots/root';
import { withFilesPassed } from '../system/shell-script';
import { Connection, connectDescriptor } from '../system/sockets';
import { awaitExec, decodeWaitStatus, executor, ownStepsOf, type Launched } from '../system/spawn';
import { fieldsOf, flagsOfOurs, stepFailure } from '../system/steps';

/** A process that has got as far as its exec. */
export interface Spawned {
  id: ProcessId;
  /** Resolves with nothing when its status was lost. */
  ended: Promise<Exit | undefined>;
}

const ANSWER_MS = 10_000;
const STATUS_MS = 2000;

/** Launchers outlive upgrades. If their requests ever change, this name must too. */
const folderOf = ({ secret }: Root): string => `${secret}/launcher-sockets`;

export class Launcher {
  private constructor(
    private readonly path: string,
    readonly key: string,
    readonly pid: number,
  ) {}

  /** Some may have been killed. */
  static all(root: Root): Launcher[] {
    return listFolder(folderOf(root)).map((name) => {
      const [key = '', pid] = name.split('.');
      return new Launcher(`${folderOf(root)}/${name}`, key, Number(pid));
    });
  }

  /** The oldest that answers, so that everyone chooses the same. */
  static find(root: Root, key: string): Launcher | undefined {
    const age = ({ pid }: Launcher): number => liveProcess(pid)?.startTime ?? 0;
    return Launcher.all(root)
      .filter((launcher) => launcher.key === key)
      .sort((one, other) => age(one) - age(other) || one.pid - other.pid)
      .find((launcher) => launcher.answers());
  }

  /** `spawn` makes a child of the caller. `moveOut` then takes the launcher out of the caller's cgroups. */
  static async start(
    root: Root,
    key: string,
    spawn: (launch: Launch) => Promise<Launched>,
    moveOut: (pid: number) => void,
  ): Promise<void> {
    const directory = folderOf(root);
    explained(`cannot write to ${directory}`, () => makeFolder(directory, 0o700));
    const program = `${NATIVE_FOLDER}/launcher`;
    const child = await spawn({
      program,
      argv: [LAUNCHER_NAME, key],
      env: root.selector,
      directory,
      channels: NO_CHANNELS,
      leavesTerminal: true,
    });
    const { status, signal } = await child.exited();
    const doing = "cannot keep its caller's attributes for respawns";
    if (signal) throw new UserError(`${doing}: ${program} was killed by signal ${signal}`);
    if (status) throw systemError(status, doing);
    for (const launcher of Launcher.all(root)) if (launcher.key === key && launcher.answers()) moveOut(launcher.pid);
  }

  /** The child waits while it is moved to its cgroups and its pid is written, so it needs no right to do either. */
  spawn(launch: Launch, placement: Placement, abandoned?: Promise<unknown>): Promise<Spawned> {
    return withFilesPassed(launch, (passed) => this.spawnProgram(passed, placement, abandoned));
  }

  private async spawnProgram(launch: Launch, placement: Placement, abandoned?: Promise<unknown>): Promise<Spawned> {
    const [ours, theirs] = checkedList(native.socketPair(), 'cannot fork');
    const link = new Connection(ours);
    let connection: Connection | undefined;
    try {
      const sent: number[] = [];
      connection = this.fork(launch, theirs, sent);
      const answer = await within(systemClock, ANSWER_MS, connection.receive());
      if (answer === TIMED_OUT || !answer) throw new UserError(`its launcher, process ${this.pid}, does not answer`);
      const [pid = 0, ...received] = answer.map(Number);
      const id = identify(checked(pid, 'cannot fork'));
      const channels = { ...launch.channels };
      sent.forEach((fd, index) => (channels[fd] = { kind: 'descriptor', fd: received[index] as number }));
      const steps = ownStepsOf({ ...launch, channels, writePidTo: undefined, diesWithParent: false });
      const { writePidTo } = launch;
      if (writePidTo)
        explained('cannot write the pidfile', () => writeFileSync(writePidTo, `${pid}\n`, { flag: 'r+' }));
      placement.admit(pid);
      link.send(fieldsOf(steps));
      const failure = await awaitExec({ pid, link: ours }, link.receive(), abandoned);
      if (failure) throw stepFailure(steps, failure);
      return { id, ended: this.awaitEnd(id, connection) };
    } catch (error) {
      connection?.close();
      throw error;
    } finally {
      link.close();
    }
  }

  /** Kills it, and removes its socket. One that is still starting is left alone. */
  end(): void {
    const status = liveProcess(this.pid);
    const handle = status?.name === LAUNCHER_NAME ? ProcessHandle.open(status) : undefined;
    if (!handle || (this.answers() && handle.signal(SIGNAL.KILL))) removeFile(this.path);
    handle?.close();
  }

  /** Sends the descriptors that the launch needs, since the child may have no path to ours. `sent` gets their targets. */
  private fork({ channels = {} }: Launch, link: number, sent: number[]): Connection {
    const opened = [link];
    const descriptorOf = (channel: Channel): number | undefined => {
      if (channel.kind === 'descriptor') return channel.fd;
      if (channel.kind !== 'ours' && channel.kind !== 'null') return undefined;
      const [path, flags] =
        channel.kind === 'ours' ? [channel.path, flagsOfOurs(channel)] : ['/dev/null', constants.O_RDWR];
      opened.push(checked(native.openAt(-1, path, flags, 0), `cannot open ${path}`));
      return opened.at(-1);
    };
    try {
      const descriptors = [executor(), link];
      for (const [target, channel] of Object.entries(channels)) {
        const fd = descriptorOf(channel);
        if (fd === undefined) continue;
        descriptors.push(fd);
        sent.push(Number(target));
      }
      const reached = (result: number): number => checked(result, 'cannot reach its launcher');
      const list = encodeIntegers(descriptors);
      const send = (line: number): number => reached(native.sendDescriptors(line, 's', list));
      return new Connection(prepared(reached(connectDescriptor(this.path)), send));
    } finally {
      opened.forEach(close);
    }
  }

  /** The end is seen directly, since the launcher may be killed or frozen meanwhile. */
  private async awaitEnd(id: ProcessId, connection: Connection): Spawned['ended'] {
    await persistently(systemClock, () => ProcessHandle.open(id)?.ended());
    const answer = await within(systemClock, STATUS_MS, connection.receive());
    connection.close();
    return Array.isArray(answer) ? decodeWaitStatus(Number(answer[0])) : undefined;
  }

  private answers(): boolean {
    const line = connectDescriptor(this.path);
    close(line);
    const error = line < 0 && systemError(line, `cannot reach the launcher at ${this.path}`);
    if (error && isPassing(error)) throw error;
    return line >= 0;
  }
}
