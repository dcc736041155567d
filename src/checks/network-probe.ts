/** The `tcp` and `http` health checks. */
import type { LookupFunction } from 'node:net';
import { codeOf, messageOf } from '../model/errors';
import type { Environment } from '../model/launch';
import type { Probe } from '../model/supervision';
import type { Clock } from '../system/clock';
import { lookUp } from '../system/name-lookup';
import { trustedAuthorities } from './certificates';
import { couldNotRun, withinTime, type Attempt, type HealthProblem } from './probes';

export interface NetworkCheck {
  probe: Exclude<Probe, { launch: unknown }>;
  timeoutMs: number;
  /** The service's variables that name certificate authorities. */
  env: Environment;
}

/** These say that we are short of something, and nothing about the service. */
const SHORTAGES = ['EMFILE', 'ENFILE', 'ENOMEM', 'ENOBUFS', 'EAGAIN'];
const LONGEST_HEADERS = 1024 * 1024;

/** A name with several addresses fails with one error for each, and no message of its own. */
function problemOf(error: unknown): HealthProblem {
  const errors: unknown[] = error instanceof AggregateError ? error.errors : [error];
  if (errors.some((each) => SHORTAGES.includes(codeOf(each) ?? ''))) return couldNotRun(errors[0]);
  return { summary: 'failed', output: errors.map(messageOf).join(', ') };
}

const lookup: LookupFunction = (host, _options, found) => {
  const withFamily = (address: string) => ({ address, family: address.includes(':') ? 6 : 4 });
  lookUp(host).then(
    (addresses) => found(null, addresses.map(withFamily)),
    (error: Error) => found(error, []),
  );
};

/** Each address of a name is tried. By default Node would give up on a slow one after a quarter of a second. */
function connectOptions(timeoutMs: number) {
  return {
    lookup,
    autoSelectFamily: true,
    autoSelectFamilyAttemptTimeout: Math.round(Math.min(Math.max(250, timeoutMs / 2), 60_000)),
  };
}

async function connect(address: { host: string; port: number }, { timeoutMs }: NetworkCheck): Promise<Attempt> {
  const socket = (await import('node:net')).connect({ ...address, ...connectOptions(timeoutMs) });
  const result = new Promise<HealthProblem | undefined>((resolve) =>
    socket
      .on('connect', () => resolve(undefined))
      .on('error', (error) => resolve(problemOf(error)))
      .on('close', () => resolve({ summary: 'was given up' })),
  );
  return { result: result.finally(() => socket.destroy()), abandon: () => socket.destroy() };
}

async function request(url: string, { timeoutMs, env }: NetworkCheck): Promise<Attempt> {
  const isSecure = url.toLowerCase().startsWith('https:');
  const { get } = isSecure ? await import('node:https') : await import('node:http');
  // Only the status counts, so headers that curl would accept are accepted.
  const asked = get(url, {
    agent: false,
    insecureHTTPParser: true,
    maxHeaderSize: LONGEST_HEADERS,
    ...connectOptions(timeoutMs),
    ...(isSecure && { secureContext: await trustedAuthorities(env) }),
  });
  const result = new Promise<HealthProblem | undefined>((resolve) => {
    asked.on('response', ({ statusCode = 0 }) =>
      resolve(statusCode >= 200 && statusCode < 400 ? undefined : { summary: `got the status ${statusCode}` }),
    );
    asked.on('error', (error) => resolve(problemOf(error)));
  });
  return { result: result.finally(() => asked.destroy()), abandon: () => asked.destroy() };
}

export function checkNetwork(
  clock: Clock,
  check: NetworkCheck,
  needless?: Promise<void>,
): Promise<HealthProblem | undefined> {
  const { probe, timeoutMs } = check;
  const attempt = 'tcp' in probe ? connect(probe.tcp, check) : request(probe.http, check);
  return withinTime(clock, timeoutMs, attempt, needless);
}
