/** `unitrc why` and `unitrc wait`. */
import type { Workspace } from '../catalog/workspace';
import { Journal } from '../insight/journal';
import { describePending, waitFor } from '../insight/wait';
import type { Explanation as Report } from '../report/explanation';
import type { Root } from '../roots/root';
import { mayOpenUnasked } from '../store/ownership';
import { failure, openQuietly } from './access';
import type { Explanation, LogLine, WaitOptions } from './api';
import { aborted, onAbort, runCommand, unitrc } from './commands';

/** A command answers, since it may have to load scripts and clear up after a killed one. */
export async function explain(root: Root, name: string): Promise<Explanation> {
  const report = JSON.parse(await runCommand(root, unitrc(root, 'why', ['--json'], [name]), 'FAILED')) as Report;
  const services = report.services.map(({ output, ...account }) => ({
    ...account,
    output: output.map((line) => ({ ...line, service: account.name, time: new Date(line.time) }) as LogLine),
  }));
  return { services, rootCauses: report.rootCauses };
}

export async function untilUp(workspace: Workspace, names: string[], options: WaitOptions = {}): Promise<void> {
  const { timeoutMs = Infinity, signal } = options;
  if (!(timeoutMs >= 0)) throw failure('INVALID_ARGUMENT', `${timeoutMs} is not a time in milliseconds`);
  if (signal?.aborted) throw aborted(signal);
  const store = mayOpenUnasked(workspace.root) ? openQuietly(workspace.root) : undefined;
  let forgetSignal = (): void => {};
  const abandoned = new Promise<void>((resolve) => (forgetSignal = onAbort(signal, resolve)));
  try {
    const seen = { workspace, journal: store && new Journal(workspace, store), masked: workspace.runlevels.masked() };
    const result = await waitFor(seen, { services: names.map((name) => [name]), timeoutMs, abandoned });
    if (result.outcome === 'ready') return;
    if (signal?.aborted) throw aborted(signal);
    const failed = result.pending.flatMap(({ name, failed }) => (failed ? name : []));
    if (result.outcome === 'failed') throw failure('START_FAILED', `${failed.join(', ')} will not come up`);
    throw failure('TIMEOUT', `timed out: ${describePending(result)}`);
  } finally {
    forgetSignal();
    store?.close();
  }
}
