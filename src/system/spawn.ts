/** Launches a process: a vfork and exec of the executor (native/executor.c), which runs the launch's steps. */
import { UserError } from '../model/errors';
import { amended, type Channel, type Exit, type Launch } from '../model/launch';
import type { SpawnStep } from '../model/step';
import { encodeFields, encodeIntegers } from './bytes';
import { TIMED_OUT, systemClock, within } from './clock';
import { Reader, close, readSome } from './descriptors';
import { NATIVE_FOLDER } from './home';
import { checked, checkedList, native, systemError } from './native';
import { READABLE } from './poller';
import { ProcessHandle, SIGNAL, signalProcess } from './process-handle';
import { identify } from './processes';
import { withFilesPassed } from './shell-script';
import { MessageDecoder, encodeMessage } from './sockets';
import { fieldsOf, stepFailure, stepsOf } from './steps';

export type { Exit };

const EXECUTOR_PATH = `${NATIVE_FOLDER}/executor`;
/** Opened at once, so that it has a low number and is of this release, whatever is installed or removed later. */
const openedExecutor = native.openExecutor(EXECUTOR_PATH);

/** The executor's descriptor. */
export function executor(): number {
  return checked(openedExecutor, `cannot open ${EXECUTOR_PATH}`);
}

const CORE_DUMPED = 0x80;

export function decodeWaitStatus(waitStatus: number): Exit {
  const signal = waitStatus & 0x7f;
  if (!signal) return { status: (waitStatus >> 8) & 0xff };
  return { status: 128 + signal, signal, ...(waitStatus & CORE_DUMPED ? { hasDumped: true } : {}) };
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
      .then(() => decodeWaitStatus(native.reap(this.pid))));
  }
}

/** Descriptors are set up in the order of their numbers, so one that an earlier one replaces is first copied aside. */
function setAside(channels: Record<number, Channel>): SpawnStep[] {
  const moves: SpawnStep[] = [];
  for (const fd in channels) {
    const channel = channels[fd] as Channel;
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
  const steps = setAside(channels).concat(stepsOf(amended(launch, { channels })));
  // A parent that died before the child was tied to it sends no signal.
  if (launch.diesWithParent) {
    const end = steps.findIndex(({ call }) => call[0] === 'seccomp' || call[0] === 'exec');
    steps.splice(end, 0, { call: ['childof', process.pid], purpose: 'tie it to its parent' });
  }
  return steps;
}

/** What the addon needs to run the executor. */
function requestOf(steps: SpawnStep[], cgroup: number): Parameters<typeof native.spawn> {
  executor();
  const passed = steps.filter(({ call }) => call[0] === 'dup').map(({ call }) => Number(call[1]));
  return [encodeMessage(fieldsOf(steps)), cgroup, encodeIntegers(passed)];
}

/** The executor writes its report at once, so one read has all of it. */
const decodeReport = (bytes: Buffer): string[] => new MessageDecoder().push(bytes)?.[0] ?? [];

/** Resolves with nothing when the exec has closed the link. */
function failureOn(link: number): Promise<string[] | undefined> {
  return new Promise((resolve) => {
    const failed = (bytes: Buffer): void => {
      resolve(decodeReport(bytes));
      reader.close();
    };
    const reader = new Reader(link, failed, () => resolve(undefined), { later: true });
    reader.readOnce();
    reader.watch();
  });
}

/** A launch that takes longer than this to get to its exec is waiting for something, such as a file on which there is a lease. */
export const LAUNCH_MS = 1000;

/** The executor was killed, and no program has run. */
export class LaunchGivenUp extends UserError {}

/**
 * Waits for the `report` that comes on an executor's `link`. Once the launch is `abandoned`, the executor has LAUNCH_MS
 * more. A program that it has executed by then is the caller's to stop, by its own signal.
 */
export async function awaitExec<T>(
  { pid, link }: { pid: number; link: number },
  report: Promise<T>,
  abandoned?: Promise<unknown>,
): Promise<T> {
  if (!abandoned) return report;
  const isReported = await Promise.race([report.then(() => true), abandoned.then(() => false)]);
  if (isReported || (await within(systemClock, LAUNCH_MS, report)) !== TIMED_OUT) return report;
  const id = identify(pid);
  // With this signal pending it runs no more code, so it cannot become the program between the look and the kill.
  signalProcess(id, SIGNAL.STOP);
  if (native.ready(link, READABLE, 0) > 0 || !signalProcess(id, SIGNAL.KILL)) {
    signalProcess(id, SIGNAL.CONT);
    return report;
  }
  // A dead mount may keep even a killed process.
  await within(systemClock, LAUNCH_MS, report);
  throw new LaunchGivenUp('its launch was given up while it waited for a file');
}

/** Resolves at the exec, and rejects with the step that failed. `cgroup` is an open cgroup folder. */
export function spawn(launch: Launch, cgroup = -1, abandoned?: Promise<unknown>): Promise<Child> {
  return withFilesPassed(launch, async (passed) => {
    const steps = ownStepsOf(passed);
    // On a busy machine an exec takes longer than all else that we do for a service, so another thread waits for it.
    const [pid, link] = checkedList(await native.spawnAside(...requestOf(steps, cgroup)), 'cannot fork');
    const child = new Child(pid);
    const failure = await awaitExec({ pid, link }, failureOn(link), abandoned).catch((error: unknown) => {
      void child.exited();
      throw error;
    });
    if (!failure) return child;
    await child.exited();
    throw stepFailure(steps, failure);
  });
}

/** Like `spawn`, but it blocks until the exec. So it is for a launch that opens no user's file, and has no `script`. */
export function spawnSimple(launch: Launch, cgroup = -1): Child {
  const steps = ownStepsOf(launch);
  const [pid, report] = checkedList(native.spawn(...requestOf(steps, cgroup)), 'cannot fork');
  let answer = readSome(report);
  while (answer === 'later') {
    native.ready(report, READABLE, -1);
    answer = readSome(report);
  }
  close(report);
  if (answer === 'ended') return new Child(pid);
  native.reap(pid);
  throw stepFailure(steps, decodeReport(answer));
}

/** Replaces this process. Its children stay its children. */
export function become(launch: Launch): never {
  throw systemError(native.become(encodeFields(fieldsOf(ownStepsOf(launch)))), `cannot run ${launch.program}`);
}
