import { includedRunlevels } from '../deptree/runlevel-change';
import type { ServiceEvent, Status } from '../model/state';
import { StatusReader } from '../query/status-reader';
import { pollUntil } from '../system/clock';
import type { Inspection } from './inspection';
import { isUp } from './obstacles';

export interface Awaited {
  /** Each list is met by any one of its services. */
  services: (readonly string[])[];
  runlevel?: string;
  timeoutMs: number;
}

export interface WaitResult {
  outcome: 'ready' | 'failed' | 'timeout';
  runlevel: string;
  /** Those that are not up. */
  pending: { name: string; state: Status; failed: boolean }[];
}

/** A failure from before the wait may be about to be put right, as in `rc-service x start & unitrc wait x`. */
const GRACE_MS = 1000;

export async function waitFor({ workspace, journal, masked }: Inspection, awaited: Awaited): Promise<WaitResult> {
  const { clock } = workspace;
  const latest = new Map<string, ServiceEvent>();
  const tried = new Set<string>();
  let seen = 0;
  const catchUp = (): ServiceEvent[] => {
    const events = journal?.history.events({ after: seen }) ?? [];
    for (const event of events) latest.set(event.service, event);
    seen = events.at(-1)?.id ?? seen;
    return events;
  };
  catchUp();
  let quietSince = clock.now();

  const look = (): WaitResult => {
    for (const { service, kind } of catchUp()) if (kind === 'starting' || kind === 'start failed') tried.add(service);
    const statuses = new StatusReader(workspace);
    if (statuses.mirror.showsWorkInProgress()) quietSince = clock.now();
    const report = (name: string): WaitResult['pending'][number] => {
      const state = statuses.statusOf(name);
      if (state === 'starting') tried.add(name);
      const startFailed = journal ? latest.get(name)?.kind === 'start failed' : tried.has(name);
      const isStuck = state === 'stopped' ? startFailed || masked.has(name) : state === 'failed' || state === 'crashed';
      return { name, state, failed: isStuck && (tried.has(name) || clock.now() - quietSince >= GRACE_MS) };
    };
    const unmet = awaited.services
      .map((anyOf) => anyOf.map(report))
      .filter((anyOf) => !anyOf.some(({ state }) => isUp(state)));
    const { runlevel } = statuses;
    const isEntered = [runlevel, ...includedRunlevels(runlevel)]
      .flatMap((level) => workspace.runlevels.stackOf(level))
      .includes(awaited.runlevel ?? runlevel);
    const hasFailed = unmet.some((anyOf) => anyOf.every(({ failed }) => failed));
    const outcome = hasFailed ? 'failed' : isEntered && unmet.length === 0 ? 'ready' : 'timeout';
    return { outcome, runlevel, pending: unmet.flat() };
  };
  let result = look();
  await pollUntil(clock, awaited.timeoutMs, () => (result = look()).outcome !== 'timeout');
  return result;
}
