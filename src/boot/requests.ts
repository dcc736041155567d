/**
 * What openrc-shutdown says to init. The socket is in the folder that only its owner can enter. Init obeys the commands of
 * any release, so a request's fields are only ever added to.
 */
import { constants } from 'node:fs';
import { constants as os } from 'node:os';
import { UserError, attempt } from '../model/errors';
import { PROTOCOL } from '../model/version';
import { sleep, type Clock } from '../system/clock';
import { writeAll } from '../system/descriptors';
import { bestEffort, exists, modeOfStamp, readOptional, removeFile, stampOf, withFile } from '../system/files';
import type { Root } from '../roots/root';
import { folderIdentity } from '../roots/state-folders';
import { signalProcess } from '../system/process-handle';
import { identify } from '../system/processes';
import { acceptConnections, connectTo, listenAt, type Connection } from '../system/sockets';

export const VERBS = ['halt', 'poweroff', 'reboot', 'kexec', 'single', 'reexec', 'cancel'] as const;
export type Verb = (typeof VERBS)[number];

export interface Request {
  verb: Verb;
  delayMs: number;
  /** Whether wtmp gets a record. */
  isRecorded: boolean;
  /** For the broadcast. */
  message: string;
}

/** As init-signals.ts reads them. */
const SIGNALS: Partial<Record<Verb, number>> = {
  poweroff: os.signals.SIGPWR,
  halt: os.signals.SIGPWR,
  reboot: os.signals.SIGTERM,
  kexec: os.signals.SIGTERM,
};

/** Init makes its socket sooner than this. */
const MISSING_MS = 3000;
const RETRY_MS = 50;
const TIMEOUT_MS = 15_000;

const socketOf = (root: Root): string => `${root.secret}/init.sock`;

/** `handle` refuses by throwing a UserError. What it returns is called once the answer has gone. */
export function serveRequests(root: Root, handle: (request: Request) => (() => void) | void): void {
  const answer = async (connection: Connection): Promise<void> => {
    const [verb, delay, recorded, message = ''] = (await connection.receive()) ?? [];
    const obey = () => {
      if (!VERBS.includes(verb as Verb) || !/^\d+$/.test(delay ?? ''))
        throw new UserError('init does not know this request');
      return handle({ verb: verb as Verb, delayMs: Number(delay), isRecorded: recorded === 'yes', message });
    };
    let reply = ['ok'];
    const then = attempt(obey, (refusal) => (reply = ['error', refusal]));
    connection.send(reply);
    // Closing writes the answer out, before `then` can end this process.
    connection.close();
    then?.();
  };
  removeFile(socketOf(root));
  acceptConnections(listenAt(socketOf(root)), (connection) => void answer(connection));
}

/** OpenRC's own init is still PID 1 when unitrc has just been installed over it. It reads a word from a FIFO. */
function tellOldInit(root: Root, { verb, delayMs }: Request): boolean {
  const fifo = `${root.run}/init.ctl`;
  if ((modeOfStamp(stampOf(fifo) ?? '0') & constants.S_IFMT) !== constants.S_IFIFO) return false;
  if (delayMs > 0 || verb === 'cancel' || verb === 'reexec')
    throw new UserError("PID 1 is still OpenRC's init; until the next boot it can only be asked to go down now");
  return (
    bestEffort(() => withFile(fifo, constants.O_WRONLY | constants.O_NONBLOCK, (fd) => writeAll(fd, verb))) ?? false
  );
}

/** For an init whose socket has been removed. From a chroot or another /run it is not ours to ask. */
function signalInit(root: Root, { verb, delayMs }: Request): boolean {
  const signal = SIGNALS[verb];
  if (signal === undefined || delayMs > 0 || root.kind !== 'system') return false;
  const isShared = (path: string): boolean => folderIdentity(path) === folderIdentity(`/proc/1/root${path}`);
  return ['/', '/run'].every(isShared) && signalProcess(identify(1), signal);
}

export async function askInit(root: Root, clock: Clock, request: Request): Promise<void> {
  const { verb, delayMs, isRecorded, message } = request;
  const init = readOptional('/proc/1/comm')?.trim();
  // Init's Node process may be starting, or starting again.
  for (const began = clock.now(); clock.now() < began + TIMEOUT_MS; await sleep(clock, RETRY_MS)) {
    const connection = exists(socketOf(root)) ? connectTo(socketOf(root)) : undefined;
    connection?.send([verb, String(Math.round(delayMs)), isRecorded ? 'yes' : 'no', message, PROTOCOL]);
    const [verdict, text = ''] = (await connection?.receive()) ?? [];
    if (verdict === 'error') throw new UserError(text);
    if (verdict === 'ok' || (!connection && tellOldInit(root, request))) return;
    if (init !== 'openrc-init')
      throw new UserError(`PID 1 is ${init ?? 'hidden'}, not openrc-init; use that init's own shutdown command`);
    if (!connection && clock.now() > began + MISSING_MS && signalInit(root, request)) return;
  }
  throw new UserError(`init does not answer at ${socketOf(root)}`);
}
