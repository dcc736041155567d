/** A `tcp` or `http` check by a process of its own (app/probe.ts), for a daemon whose network or user is not ours. */
import type { Launch, ProcessId } from '../model/launch';
import type { Sandbox } from '../model/sandbox';
import { decodeLine } from '../store/logs/logs';
import { NATIVE_FOLDER, NODE_HINT } from '../system/home';
import { hidesDescriptors, tcpSocketsOn } from '../system/tcp-sockets';
import { targetOf, type NetworkCheck } from './network-probe';
import { describeProblem, type HealthProblem, type Keep, type Verdict } from './probes';

const NODE_START_MS = 20_000;

type RunCheck = (launch: Launch, timeoutMs: number, keep: Keep) => Verdict;

/**
 * The part of the daemon's sandbox that the check must join, if any. Its filter and mounts could keep Node from running,
 * and its `listen` sockets are outside.
 */
function sandboxOfCheck({ probe, run }: NetworkCheck, { sandbox }: Launch): Sandbox | undefined {
  if (!sandbox?.privateNetwork || run.listenPorts.includes(targetOf(probe).port)) return undefined;
  return { privateNetwork: true, privateIpc: sandbox.privateIpc };
}

async function checkFromInside(
  check: NetworkCheck,
  attributes: Pick<Launch, 'credentials' | 'sandbox'>,
  run: RunCheck,
): Verdict {
  // No stranger can hold a port of a private network.
  if (attributes.sandbox && !check.run.main) return undefined;
  const env = { ...NODE_HINT, UNITRC_CHECK: JSON.stringify(check) };
  const launch = { program: `${NATIVE_FOLDER}/command`, argv: ['probe'], env, directory: '/', ...attributes };
  let verdict = '';
  const keep: Keep = (lines) => (verdict = lines.findLast((line) => /^\[.*\]$/.test(line)) ?? verdict);
  const fault = await run(launch, check.timeoutMs && check.timeoutMs + NODE_START_MS, keep);
  if (verdict) return (JSON.parse(decodeLine(verdict)) as HealthProblem[])[0];
  return { summary: 'could not be run', output: fault && describeProblem(fault), inconclusive: true };
}

/** By a copy's main process: the only listener on its port when a check passed. No other copy answers on that one. */
const ownListeners = new WeakMap<ProcessId, number>();

/** Makes the check by `here` if this process can, and otherwise by `run`. `here` is unset if the daemon has another view. */
export async function checkWhereItRuns(
  check: NetworkCheck,
  daemon: Launch,
  run: RunCheck,
  here?: () => Verdict,
): Verdict {
  const { main, copyOf, listenPorts } = check.run;
  const { credentials } = daemon;
  const { port } = targetOf(check.probe);
  const sandbox = sandboxOfCheck(check, daemon);
  // Root in a container may not see another user's descriptors, and on a shared port only those tell who answers.
  if (!sandbox && credentials && main && hidesDescriptors(main)) {
    const listeners = copyOf === undefined ? [] : tcpSocketsOn(port, 'listeners').map(({ inode }) => inode);
    if (listenPorts.includes(port) || listeners.some((inode) => inode !== ownListeners.get(main))) {
      const problem = await checkFromInside(check, { credentials }, run);
      if (!problem && listeners.length === 1) ownListeners.set(main, listeners[0] as number);
      if (!problem?.inconclusive) return problem;
    }
  }
  return sandbox || !here ? checkFromInside(check, { sandbox }, run) : here();
}
