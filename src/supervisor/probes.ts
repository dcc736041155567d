/** Health checks. Each resolves with what is wrong, or with nothing, and never takes longer than it is given. */
import { messageOf } from '../model/errors';
import type { Launch } from '../model/launch';
import type { Probe } from '../model/supervision';
import { describeExit } from '../process/launching';
import { LineSplitter, decodeLine } from '../store/logs';
import { TIMED_OUT, within, type Clock } from '../system/clock';
import { Reader, close, makePipe } from '../system/descriptors';
import { native } from '../system/native';
import { SIGNAL } from '../system/process-handle';
import { spawn } from '../system/spawn';

interface Attempt {
  result: Promise<string | undefined>;
  abandon(): void;
}

const LONGEST_QUOTE = 200;

/** A name with several addresses fails with one error for each, and no message of its own. */
function describe(error: Error): string {
  return error instanceof AggregateError ? error.errors.map(messageOf).join(', ') : error.message;
}

type Keep = (lines: string[]) => void;

async function runProgram(launch: Launch, keep?: Keep): Promise<Attempt> {
  const [readingEnd, writingEnd] = makePipe();
  const splitter = new LineSplitter();
  let lastLine = '';
  const heard = (lines: string[]): void => {
    keep?.(lines);
    lastLine = lines.findLast((line) => line.trim()) ?? lastLine;
  };
  const reader = new Reader(readingEnd, (bytes) => heard(splitter.push(bytes)));
  const output = { kind: 'descriptor', fd: writingEnd } as const;
  try {
    const child = await spawn({
      ...launch,
      newSession: true,
      diesWithParent: true,
      channels: { 0: { kind: 'null' }, 1: output, 2: output },
    });
    const result = child.exited().then((exit) => {
      reader.drain();
      reader.close();
      heard(splitter.flush());
      const said = decodeLine(lastLine).trim().slice(0, LONGEST_QUOTE);
      return exit.status === 0 ? undefined : `${describeExit(exit)}${said && `: ${said}`}`;
    });
    return { result, abandon: () => native.signalPid(-child.pid, SIGNAL.KILL) };
  } catch (error) {
    reader.close();
    throw error;
  } finally {
    close(writingEnd);
  }
}

async function connect({ host, port }: { host: string; port: number }): Promise<Attempt> {
  const socket = (await import('node:net')).connect(port, host);
  const result = new Promise<string | undefined>((resolve) =>
    socket
      .on('connect', () => resolve(undefined))
      .on('error', (error) => resolve(`failed: ${describe(error)}`))
      .on('close', () => resolve('was given up')),
  );
  return { result: result.finally(() => socket.destroy()), abandon: () => socket.destroy() };
}

async function request(url: string): Promise<Attempt> {
  const { get } = url.toLowerCase().startsWith('https:') ? await import('node:https') : await import('node:http');
  const asked = get(url, { agent: false });
  const result = new Promise<string | undefined>((resolve) => {
    asked.on('response', ({ statusCode = 0 }) =>
      resolve(statusCode >= 200 && statusCode < 400 ? undefined : `got the status ${statusCode}`),
    );
    asked.on('error', (error) => resolve(`failed: ${describe(error)}`));
  });
  return { result: result.finally(() => asked.destroy()), abandon: () => asked.destroy() };
}

/** It is ended early when `needless` resolves. `keep` gets what a program prints. */
export async function runProbe(
  clock: Clock,
  probe: Probe,
  timeoutMs: number,
  { needless, keep }: { needless?: Promise<void>; keep?: Keep } = {},
): Promise<string | undefined> {
  try {
    const attempt = await ('launch' in probe
      ? runProgram(probe.launch, keep)
      : 'tcp' in probe
        ? connect(probe.tcp)
        : request(probe.http));
    void needless?.then(() => attempt.abandon());
    const result = await within(clock, timeoutMs || Infinity, attempt.result);
    if (result !== TIMED_OUT) return result;
    attempt.abandon();
    return `timed out after ${timeoutMs / 1000} s`;
  } catch (error) {
    return `failed: ${messageOf(error)}`;
  }
}
