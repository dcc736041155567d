/** What the checks before a start share. They start nothing that lasts, and change no file. */
import { constants, readSync } from 'node:fs';
import { UserError } from '../../model/errors';
import { NO_CHANNELS, type Launch } from '../../model/launch';
import { LIMITS } from '../../model/limits';
import type { Problem } from '../../model/service';
import { collecting } from '../../process/collecting';
import { TIMED_OUT, within, type Clock } from '../../system/clock';
import { close, memoryFile } from '../../system/descriptors';
import { bestEffort, isExecutableFile, withFile } from '../../system/files';
import { killTree } from '../../system/process-handle';
import { identifyChild } from '../../system/processes';
import { spawn, type Exit } from '../../system/spawn';

export interface Obstacle extends Problem {
  /** A file or a folder is not there, which the start of another service could mend. */
  isMissing?: boolean;
  /** It is not a mistake in a unitscript: the machine lacks something, such as the program. */
  isLack?: boolean;
}

/** A probe took too long to tell anything. A start may have more patience, so this is no obstacle. */
export class Inconclusive extends Error {}

const KEPT_ERROR_BYTES = 4096;

/** Runs a process to its end, with no output but the beginning of its errors. */
export async function probe(clock: Clock, launch: Launch): Promise<Exit & { errors: string }> {
  const [exit, errors] = await collecting(async (channel) => {
    const channels = { ...NO_CHANNELS, 2: channel, ...launch.channels };
    const child = await spawn({ ...launch, channels, newSession: true });
    const id = identifyChild(child.pid);
    if ((await within(clock, LIMITS.dependMs, child.exited())) !== TIMED_OUT) return child.exited();
    killTree(id);
    await child.exited();
    throw new Inconclusive();
  }, KEPT_ERROR_BYTES);
  return { ...exit, errors: errors.toString() };
}

/** What a shell's -n finds wrong with a script. `shell` is the words of its `#!` line. With no operands it reads `input`. */
export async function syntaxErrorIn(clock: Clock, shell: string[], operands: string[], input?: string) {
  const words = shell[0]?.endsWith('/env') ? shell.slice(1) : shell;
  const env = { PATH: '/usr/bin:/bin:/usr/local/bin' };
  const fd = memoryFile(input ?? '');
  const { status, errors } = await probe(clock, {
    program: words[0] ?? '',
    argv: [...words, '-n', ...operands],
    env,
    channels: { 0: { kind: 'descriptor', fd } },
  }).finally(() => close(fd));
  const [, line, message] = /^.*?(?:: |line )(\d+): (.*)$/m.exec(errors) ?? [];
  return status === 0 ? undefined : { line: Number(line) || undefined, message: message ?? 'a syntax error' };
}

/** The kernel answers "no such file" for a script whose interpreter is missing. */
export function requireInterpreterOf(path: string): void {
  const head = Buffer.alloc(256);
  bestEffort(() => withFile(path, constants.O_RDONLY | constants.O_NONBLOCK, (fd) => readSync(fd, head)));
  const interpreter = /^#![ \t]*(\/[^ \t\n\0]*)/.exec(head.toString())?.[1];
  if (interpreter === undefined || isExecutableFile(interpreter)) return;
  const why = interpreter.endsWith('\r') ? 'its lines end in CR LF' : `its interpreter ${interpreter} is missing`;
  throw new UserError(`cannot run ${path}: ${why}`);
}
