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
import type { HealthProblem } from './ending';

interface Attempt {
  result: Promise<HealthProblem | undefined>;
  abandon(): void;
}

const LONGEST_QUOTE = 200;

/** A name with several addresses fails with one error for each, and no message of its own. */
function problemOf(error: unknown): HealthProblem {
  const errors: unknown[] = error instanceof AggregateError ? error.errors : [error];
  return { summary: 'failed', output: errors.map(messageOf).join(', ') };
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
      return exit.status === 0 ? undefined : { summary: describeExit(exit), output: said };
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
  const result = new Promise<HealthProblem | undefined>((resolve) =>
    socket
      .on('connect', () => resolve(undefined))
      .on('error', (error) => resolve(problemOf(error)))
      .on('close', () => resolve({ summary: 'was given up' })),
  );
  return { result: result.finally(() => socket.destroy()), abandon: () => socket.destroy() };
}

async function request(url: string): Promise<Attempt> {
  const { get } = url.toLowerCase().startsWith('https:') ? await import('node:https') : await import('node:http');
  const asked = get(url, { agent: false });
  const result = new Promise<HealthProblem | undefined>((resolve) => {
    asked.on('response', ({ statusCode = 0 }) =>
      resolve(statusCode >= 200 && statusCode < 400 ? undefined : { summary: `got the status ${statusCode}` }),
    );
    asked.on('error', (error) => resolve(problemOf(error)));
  });
  return { result: result.finally(() => asked.destroy()), abandon: () => asked.destroy() };
}

/** It is ended early when `needless` resolves. `keep` gets what a program prints. */
export async function runProbe(
  clock: Clock,
  probe: Probe,
  timeoutMs: number,
  { needless, keep }: { needless?: Promise<void>; keep?: Keep } = {},
): Promise<HealthProblem | undefined> {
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
    return { summary: `timed out after ${timeoutMs / 1000} s` };
  } catch (error) {
    return problemOf(error);
  }
}
