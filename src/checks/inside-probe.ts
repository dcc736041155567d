/** A `tcp` or `http` check by a process of its own (app/probe.ts), for a daemon whose network or user is not ours. */
import type { Launch } from '../model/launch';
import type { Sandbox } from '../model/sandbox';
import { decodeLine } from '../store/logs/logs';
import { NATIVE_FOLDER, NODE_HINT } from '../system/home';
import { targetOf, type NetworkCheck } from './network-probe';
import { describeProblem, type HealthProblem, type Keep, type Verdict } from './probes';

const NODE_START_MS = 20_000;

/**
 * The part of the daemon's sandbox that the check must join, if any. Its filter and mounts could keep Node from running,
 * and its `listen` sockets are outside.
 */
export function sandboxOfCheck({ probe, run }: NetworkCheck, { sandbox }: Launch): Sandbox | undefined {
  if (!sandbox?.privateNetwork || run.listenPorts.includes(targetOf(probe).port)) return undefined;
  return { privateNetwork: true, privateIpc: sandbox.privateIpc };
}

export async function checkFromInside(
  check: NetworkCheck,
  attributes: Pick<Launch, 'credentials' | 'sandbox'>,
  run: (launch: Launch, timeoutMs: number, keep: Keep) => Verdict,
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
