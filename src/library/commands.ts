/** Starts and stops run in a child process, so that the host gets no signal handlers and no daemons for children. */
import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import type { Socket } from 'node:net';
import { badVariableName, isVariableName } from '../formats/assignments';
import { messageOf } from '../model/errors';
import { lastMessageOf } from '../report/terminal';
import type { Root } from '../roots/root';
import { BIN_FOLDER } from '../system/home';
import { environmentFor, failure } from './access';
import type { Signal, StartOptions } from './api';
import { RcError, type RcErrorCode } from './error';

type Options = Pick<StartOptions, 'env' | 'signal'>;

/** Calls `listener` at the abort, until the result is called. It throws if that has come already. */
export function onAbort(signal: Signal | undefined, listener: () => void): () => void {
  if (signal?.aborted) throw aborted(signal);
  signal?.addEventListener('abort', listener);
  return () => signal?.removeEventListener('abort', listener);
}

export function aborted({ reason }: Signal, output = ''): RcError {
  return Object.assign(new RcError('it was aborted', output, 'ABORTED'), { cause: reason });
}

/** `unitrc` would otherwise look for a project in the current folder. */
export function unitrc({ kind }: Root, subcommand: string, flags: string[], operands: string[]): string[] {
  return ['unitrc', subcommand, ...(kind === 'project' ? [] : [`--${kind}`]), ...flags, '--', ...operands];
}

class Command {
  readonly child: ChildProcess;
  /** Resolves when it has ended, and all its output is in. */
  readonly ended: Promise<{ status: number | null; signal: string | null }>;
  /** Both streams, and each by itself. */
  printed = { all: '', stdout: '', stderr: '' };
  readonly forgetSignal: () => void;

  constructor(
    root: Root,
    private readonly words: string[],
    private readonly options: Options,
    detached = false,
  ) {
    const { env = {}, signal } = options;
    const names = Object.keys(env);
    const odd = names.find((name) => !isVariableName(name));
    if (odd !== undefined) throw failure('INVALID_ARGUMENT', badVariableName(odd));
    if (Object.values(env).some((value) => String(value).includes('\0')))
      throw failure('INVALID_ARGUMENT', 'a variable cannot hold a NUL character');
    if (signal?.aborted) throw aborted(signal);
    this.child = spawn(`${BIN_FOLDER}/${words[0]}`, words.slice(1), {
      env: { ...environmentFor(root, env), UNITRC_FOR_LIBRARY: '1', UNITRC_ENV_ALLOW: names.join(' ') },
      stdio: ['ignore', 'pipe', 'pipe'],
      detached,
    });
    // It undoes what it has begun, as after Ctrl-C.
    this.forgetSignal = onAbort(signal, () => this.child.kill('SIGTERM'));
    for (const name of ['stdout', 'stderr'] as const)
      this.child[name]?.setEncoding('utf8').on('data', (text: string) => {
        this.printed.all += text;
        this.printed[name] += text;
      });
    this.ended = once(this.child, 'close')
      .then(([status, signal]) => ({ status: status as number | null, signal: signal as string | null }))
      .catch((error: unknown) => Promise.reject(failure('FAILED', `cannot run ${words[0]}: ${messageOf(error)}`)))
      .finally(this.forgetSignal);
  }

  /** Resolves with why it did not succeed, once it has ended. */
  async error(code: RcErrorCode, message?: string): Promise<RcError> {
    const { status, signal } = await this.ended;
    const output = this.printed.all.replaceAll('\0', '');
    if (this.options.signal?.aborted) return aborted(this.options.signal, output);
    const ending = `${this.words[0]} ended with ${signal ?? `status ${status}`}`;
    return new RcError(message ?? (lastMessageOf(this.printed.stderr) || ending), output, code);
  }
}

/** Resolves with its standard output. `code` is for its failure. */
export async function runCommand(
  root: Root,
  words: string[],
  code: RcErrorCode,
  options: Options = {},
): Promise<string> {
  const command = new Command(root, words, options);
  if ((await command.ended).status !== 0) throw await command.error(code);
  return command.printed.stdout;
}

/** The `unitrc up` of each root that this process has brought up attached, by the root's run folder. */
const attached = new Map<string, Command>();

/**
 * Runs `unitrc up` in the foreground, which stops its services when nobody reads its output any more. So they end with
 * this process, however that ends. It has a session of its own, which a signal to this one's group does not reach.
 */
export async function runAttached(root: Root, words: string[], options: Options): Promise<void> {
  const command = new Command(root, words, options, true);
  const { child } = command;
  // It tells which services have failed between two NULs, which no line of its output can hold (boot/up.ts).
  const told = new Promise<string>((resolve) =>
    child.stderr?.on('data', () => {
      const [, failures, rest] = command.printed.stderr.split('\0');
      if (rest !== undefined) resolve(failures ?? '');
    }),
  );
  const failures = await Promise.race([told, command.ended.then(() => undefined)]);
  if (failures !== '' || options.signal?.aborted) {
    child.kill('SIGTERM');
    throw await command.error('START_FAILED', failures);
  }
  command.forgetSignal();
  attached.set(root.run, command);
  child.unref();
  for (const stream of [child.stdout, child.stderr]) (stream as Socket).removeAllListeners('data').resume().unref();
}

/** After `unitrc down`, which makes it leave. Until it has, it keeps another from starting. */
export async function untilDetached(root: Root): Promise<void> {
  const command = attached.get(root.run);
  if (!command) return;
  attached.delete(root.run);
  const { child } = command;
  for (const handle of [child, child.stdout as Socket, child.stderr as Socket]) handle.ref();
  await command.ended;
}
