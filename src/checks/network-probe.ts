/** The `tcp` and `http` checks. */
import { once, setMaxListeners } from 'node:events';
import type { IncomingMessage } from 'node:http';
import type { LookupFunction, Socket } from 'node:net';
import { codeOf, messageOf } from '../model/errors';
import type { Environment } from '../model/launch';
import type { Probe } from '../model/supervision';
import { sleep, type Clock } from '../system/clock';
import { lookUp } from '../system/name-lookup';
import { answerOf, strangerBehind, type Caller, type CheckedRun } from './answerer';
import { trustedAuthorities } from './certificates';
import { couldNotRun, withinTime, type Attempt, type HealthProblem, type Verdict } from './probes';

export interface NetworkCheck {
  probe: Exclude<Probe, { launch: unknown }>;
  timeoutMs: number;
  /** The service's variables that name certificate authorities. */
  env: Environment;
  /** With no `main`, the check only looks for a stranger on the port. */
  run: CheckedRun;
  /** An answer that cannot be traced to the run, as one through a proxy, does not pass. */
  needsProof?: boolean;
}

/** These say that we are short of something, and nothing about the service. */
const SHORTAGES = ['EMFILE', 'ENFILE', 'ENOMEM', 'ENOBUFS', 'EAGAIN'];
/** The part of a check's time that may go on reaching the run. The rest is for the answer. */
const REACHING_SHARE = 0.8;
const FORWARDING_MS = 200;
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

/** Where a check connects to. */
export function targetOf(probe: NetworkCheck['probe']): { host: string; port: number } {
  if ('tcp' in probe) return probe.tcp;
  const { hostname, port, protocol } = new URL(probe.http);
  return { host: hostname.replace(/^\[|\]$/g, ''), port: Number(port || (protocol === 'https:' ? 443 : 80)) };
}

const isSecure = (url: string): boolean => url.toLowerCase().startsWith('https:');

async function secured(socket: Socket, { probe, env }: NetworkCheck): Promise<Socket> {
  const [{ connect }, { isIP }] = await Promise.all([import('node:tls'), import('node:net')]);
  const { host } = targetOf(probe);
  const secureContext = await trustedAuthorities(env);
  return connect({ socket, host, servername: isIP(host) ? undefined : host, secureContext });
}

async function request(url: string, socket: Socket, check: NetworkCheck, signal: AbortSignal): Verdict {
  const { get } = isSecure(url) ? await import('node:https') : await import('node:http');
  const connection = isSecure(url) ? await secured(socket, check) : socket;
  if (connection.destroyed) return { summary: 'failed', output: 'the connection was closed' };
  // Only the status counts, so headers that curl would accept are accepted.
  const asked = get(url, {
    createConnection: () => connection,
    defaultPort: isSecure(url) ? 443 : 80,
    insecureHTTPParser: true,
    maxHeaderSize: LONGEST_HEADERS,
  });
  // The connection is closed under it once there is a verdict.
  asked.on('error', () => {});
  const [{ statusCode = 0 }] = (await once(asked, 'response', { signal })) as [IncomingMessage];
  return statusCode >= 200 && statusCode < 400
    ? undefined
    : { summary: `got the status ${statusCode}`, status: statusCode };
}

async function lookForStranger({ probe, run }: NetworkCheck, caller: Caller): Verdict {
  const { port } = targetOf(probe);
  const stranger = run.listenPorts.includes(port) ? undefined : strangerBehind(await caller.connect(), run);
  return stranger === undefined
    ? undefined
    : { summary: `${stranger} already listens on port ${port}`, reason: 'stranger' };
}

async function ask(check: NetworkCheck, caller: Caller): Verdict {
  const { probe, run, needsProof } = check;
  const answer = await answerOf(run, caller);
  if (answer.by === 'others') return { summary: 'was answered only by other processes than those of this run' };
  if (answer.by !== 'run' && needsProof) return { summary: 'was answered, but perhaps not by this run' };
  if ('http' in probe) return request(probe.http, answer.socket, check, caller.signal);
  if (answer.by !== 'forwarder') return undefined;
  // It accepts from the container's creation on, and closes the connection if nothing listens inside.
  answer.socket.resume();
  await sleep(caller.clock, FORWARDING_MS);
  const isDropped = !answer.socket.readable && answer.socket.bytesRead === 0;
  return isDropped ? { summary: 'reached a proxy with nothing behind it' } : undefined;
}

async function attempt(clock: Clock, check: NetworkCheck): Promise<Attempt> {
  const net = await import('node:net');
  const { probe, timeoutMs, run } = check;
  const controller = new AbortController();
  const { signal } = controller;
  // A burst of connections waits on this one signal.
  setMaxListeners(0, signal);
  const sockets: Socket[] = [];
  const connect = async (): Promise<Socket> => {
    signal.throwIfAborted();
    const socket = net.connect({ ...targetOf(probe), ...connectOptions(timeoutMs) });
    // A server may reset a connection that is only being held.
    sockets.push(socket.on('error', () => {}));
    await once(socket, 'connect', { signal });
    return socket;
  };
  const padding = 'http' in probe && !isSecure(probe.http) ? '\r\n' : undefined;
  const caller = { clock, connect, padding, signal, deadline: clock.now() + (timeoutMs || Infinity) * REACHING_SHARE };
  const abandon = (): void => {
    controller.abort();
    for (const socket of sockets) socket.destroy();
  };
  const verdict = run.main ? ask(check, caller) : lookForStranger(check, caller);
  return { result: verdict.catch(problemOf).finally(abandon), abandon };
}

export function checkNetwork(clock: Clock, check: NetworkCheck, needless?: Promise<void>): Verdict {
  return withinTime(clock, check.timeoutMs, attempt(clock, check), needless);
}
