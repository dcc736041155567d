import { includedRunlevels } from '../deptree/runlevel-change';
import type { ServiceEvent, Status } from '../model/state';
import { EventFeed } from '../query/event-feed';
import { HistorySource, MirrorSource } from '../query/event-sources';
import { StatusReader } from '../query/status-reader';
import { within, type Cancel } from '../system/clock';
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
  const { root, clock } = workspace;
  const source = journal ? new HistorySource(root, journal.store, clock) : new MirrorSource(root, clock);
  const tried = new Set<string>();
  /** When the last start or stop ended. Infinity while one is under way. */
  let quietSince = clock.now();

  const look = (events: ServiceEvent[]): WaitResult => {
    for (const { kind, service } of events) if (kind === 'starting' || kind === 'start failed') tried.add(service);
    const statuses = new StatusReader(workspace);
    quietSince = statuses.mirror.showsWorkInProgress() ? Infinity : Math.min(quietSince, clock.now());
    const report = (name: string): WaitResult['pending'][number] => {
      const state = statuses.statusOf(name);
      if (state === 'starting') tried.add(name);
      const startFailed = journal ? journal.store.get(name).failedAction?.action === 'start' : tried.has(name);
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

  let result = look([]);
  if (result.outcome !== 'timeout') return result;
  let decided = (): void => {};
  let cancelGrace: Cancel | undefined;
  const feed = new EventFeed(source, clock, (events) => {
    const lookedAt = clock.now();
    result = look(events);
    if (result.outcome !== 'timeout') decided();
    cancelGrace?.();
    const graceLeft = quietSince + GRACE_MS - lookedAt;
    if (graceLeft > 0 && graceLeft < Infinity) cancelGrace = clock.after(graceLeft, () => feed.catchUp());
  });
  await within(clock, awaited.timeoutMs, new Promise<void>((resolve) => (decided = resolve)));
  feed.close();
  cancelGrace?.();
  return result;
}
