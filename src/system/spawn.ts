import type { Channel, Exit, Launch } from '../model/launch';
import { encodeFields } from './bytes';
import { Reader, close, makePipe } from './descriptors';
import { checkedList, native, systemError } from './native';
import { ProcessHandle } from './process-handle';
import { withScriptPassed } from './shell-script';
import { fieldsOf, stepFailure, stepsOf, type SpawnStep } from './steps';

export type { Exit };

const ALL_DESCRIPTORS = 0;

export function decodeWaitStatus(waitStatus: number): Exit {
  const signal = waitStatus & 0x7f;
  return signal ? { status: 128 + signal, signal } : { status: (waitStatus >> 8) & 0xff };
}

/** A process that we started, and that has got as far as its exec. */
export interface Launched {
  pid: number;
  /** Waits for its end. One that nobody waits for outlives us. */
  exited(): Promise<Exit>;
}

export class Child implements Launched {
  private exit?: Promise<Exit>;

  constructor(readonly pid: number) {}

  exited(): Promise<Exit> {
    return (this.exit ??= ProcessHandle.ofChild(this.pid)
      .ended()
      .then(() => decodeWaitStatus(native.reap(this.pid, 1))));
  }
}

/** A child that borrows our memory until its exec may not change user, fork, or wait on a user's file. */
export function mayShareMemory({ credentials, channels = {} }: Launch): boolean {
  return !credentials && Object.values(channels).every(({ kind }) => kind !== 'file' && kind !== 'logger');
}

/** Descriptors are set up in the order of their numbers, so one that an earlier one replaces is first copied aside. */
function setAside(channels: Record<number, Channel>): SpawnStep[] {
  const moves: SpawnStep[] = [];
  for (const [fd, channel] of Object.entries(channels)) {
    if (channel.kind !== 'descriptor' || channel.fd >= Number(fd)) continue;
    const replacing = channels[channel.fd];
    if (!replacing || (replacing.kind === 'descriptor' && replacing.fd === channel.fd)) continue;
    const sources = Object.values(channels).map((other) => (other.kind === 'descriptor' ? other.fd : 0));
    const spare = Math.max(...sources, ...Object.keys(channels).map(Number)) + 1;
    moves.push({ call: ['dup', channel.fd, spare], purpose: `pass on descriptor ${fd}` });
    channels[Number(fd)] = { kind: 'descriptor', fd: spare };
  }
  return moves;
}

export function ownStepsOf(launch: Launch): SpawnStep[] {
  const channels = { ...launch.channels };
  // Node marks its standard descriptors close-on-exec, so inheriting one takes a step.
  for (const fd of [0, 1, 2])
    if ((channels[fd]?.kind ?? 'inherit') === 'inherit') channels[fd] = { kind: 'descriptor', fd };
  const steps = [...setAside(channels), ...stepsOf({ ...launch, channels })];
  // A parent that died before the child was tied to it sends no signal.
  if (launch.diesWithParent) steps.splice(-1, 0, { call: ['childof', process.pid], purpose: 'tie it to its parent' });
  return steps;
}

/**
 * The child needs only the descriptors below this. Copying and then closing the supervisor's thousands would make each
 * launch slower than the last.
 */
function descriptorsNeeded({ keepDescriptors, channels = {} }: Launch): number {
  const passed = Object.values(channels).map((channel) => (channel.kind === 'descriptor' ? channel.fd : 0));
  return keepDescriptors ? ALL_DESCRIPTORS : Math.max(2, ...passed) + 1;
}

function start(steps: SpawnStep[], cgroup: number, report: number): number {
  return pidOf(steps, native.spawn(encodeFields(fieldsOf(steps)), cgroup, report, ALL_DESCRIPTORS));
}

function pidOf(steps: SpawnStep[], outcome: ReturnType<typeof native.spawn>): number {
  const [pid, step, errno] = checkedList(outcome, 'cannot fork');
  if (errno === 0) return pid;
  native.reap(pid, 1);
  throw stepFailure(steps, step, errno);
}

/** For a launch with no credentials, files or loggers. `cgroup` is an open cgroup folder. */
export function spawnSimple(launch: Launch, cgroup = -1): Child {
  if (!mayShareMemory(launch)) throw new TypeError('this launch needs spawn()');
  return new Child(start(ownStepsOf(launch), cgroup, -1));
}

/** Resolves at the exec, and rejects with the step that failed. */
export function spawn(launch: Launch, cgroup = -1): Promise<Child> {
  return withScriptPassed(launch, (passed) => spawnProgram(passed, cgroup));
}

async function spawnProgram(launch: Launch, cgroup: number): Promise<Child> {
  const steps = ownStepsOf(launch);
  // On a busy machine an exec takes longer than all else that we do for a service.
  if (mayShareMemory(launch))
    return new Child(
      pidOf(steps, await native.spawnAside(encodeFields(fieldsOf(steps)), cgroup, -1, descriptorsNeeded(launch))),
    );
  const [reader, writer] = makePipe();
  let pid: number;
  try {
    pid = start(steps, cgroup, writer);
  } catch (error) {
    close(reader);
    throw error;
  } finally {
    close(writer);
  }
  const failure = await readFailure(reader);
  if (!failure) return new Child(pid);
  await new Child(pid).exited();
  throw stepFailure(steps, ...failure);
}

/** Reads a forked child's report, and closes the pipe. Resolves with nothing when the child has got to its exec. */
export function readFailure(report: number): Promise<[step: number, errno: number] | undefined> {
  let failure: Int32Array | undefined;
  return new Promise((resolve) => {
    const ended = (): void => resolve(failure && [failure[0] ?? 0, failure[1] ?? 0]);
    new Reader(report, (bytes) => (failure = new Int32Array(Uint8Array.from(bytes).buffer)), ended);
  });
}

/** Replaces this process. Its children stay its children. */
export function become(launch: Launch): never {
  throw systemError(native.become(encodeFields(fieldsOf(ownStepsOf(launch)))), `cannot run ${launch.program}`);
}
