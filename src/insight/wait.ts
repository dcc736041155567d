import { includedRunlevels } from '../deptree/runlevel-change';
import { supervisedDaemonOf, type ServiceEvent, type Status } from '../model/state';
import { EventFeed } from '../query/event-feed';
import { HistorySource, MirrorSource } from '../query/event-sources';
import { isInCrashLoop } from '../query/status';
import { StatusReader } from '../query/status-reader';
import { describeStatus } from '../report/explanation';
import { within, type Cancel } from '../system/clock';
import type { Inspection } from './inspection';
import { isUp } from './obstacles';

export interface Awaited {
  /** Each list is met by any one of its services. */
  services: (readonly string[])[];
  runlevel?: string;
  timeoutMs: number;
  /** Ends the wait as a time-out does. */
  abandoned?: Promise<void>;
}

export interface WaitResult {
  outcome: 'ready' | 'failed' | 'timeout';
  runlevel: string;
  /** Those that are not up. */
  pending: { name: string; state: Status; crashLoop: boolean; failed: boolean }[];
}

export function describePending({ pending }: WaitResult): string {
  return pending
    .map(({ name, state, crashLoop }) => `${name} ${crashLoop ? 'is in a crash loop' : describeStatus(state)}`)
    .join(', ');
}

/** A failure from before the wait may be about to be put right, as in `rc-service x start & unitrc wait x`. */
const GRACE_MS = 1000;
/** So may a crash loop. It counts as a failure once the daemon has been respawned this often during the wait. */
const MOST_RESPAWNS = 3;
/** No event tells that a run has lasted long enough to end a loop. */
const LOOP_POLL_MS = 250;

export async function waitFor(
  { workspace, journal, masked }: Pick<Inspection, 'workspace' | 'journal' | 'masked'>,
  awaited: Awaited,
): Promise<WaitResult> {
  const { root, clock } = workspace;
  const source = journal ? new HistorySource(root, journal.store, clock) : new MirrorSource(root, clock);
  const tried = new Set<string>();
  const respawnsBefore = new Map<string, number>();
  /** By service, since it was first seen in a crash loop. One that keeps passing its `max memory` is never respawned. */
  const restarts = new Map<string, number>();
  /** When the last start or stop ended. Infinity while one is under way. */
  let quietSince = clock.now();

  const look = (events: ServiceEvent[]): WaitResult => {
    for (const { kind, service } of events) if (kind === 'starting' || kind === 'start failed') tried.add(service);
    for (const { kind, service } of events) {
      const count = restarts.get(service);
      if (count !== undefined && (kind === 'starting' || kind === 'rolling')) restarts.set(service, count + 1);
    }
    const statuses = new StatusReader(workspace);
    quietSince = statuses.mirror.showsWorkInProgress() ? Infinity : Math.min(quietSince, clock.now());
    const report = (name: string): WaitResult['pending'][number] => {
      const record = statuses.mirror.glance(name);
      const state = statuses.statusOf(name, record);
      if (state === 'starting') tried.add(name);
      const startFailed = (journal?.store.get(name) ?? record).failedAction?.action === 'start';
      const isStuck = state === 'stopped' ? startFailed || masked.has(name) : state === 'failed' || state === 'crashed';
      const hasFailed = isStuck && (tried.has(name) || clock.now() - quietSince >= GRACE_MS);
      const { respawns = 0 } = supervisedDaemonOf(record.daemons) ?? {};
      // A restart counts from 0 again.
      const before = Math.min(respawnsBefore.get(name) ?? respawns, respawns);
      respawnsBefore.set(name, before);
      const crashLoop = isInCrashLoop(record);
      if (crashLoop && !restarts.has(name)) restarts.set(name, 0);
      const newRuns = respawns - before + (restarts.get(name) ?? 0);
      return { name, state, crashLoop, failed: hasFailed || (crashLoop && newRuns >= MOST_RESPAWNS) };
    };
    const unmet = awaited.services
      .map((anyOf) => anyOf.map(report))
      .filter((anyOf) => !anyOf.some(({ state, crashLoop }) => isUp(state) && !crashLoop));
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
  let cancelLook: Cancel | undefined;
  const feed = new EventFeed(source, clock, (events) => {
    const lookedAt = clock.now();
    result = look(events);
    if (result.outcome !== 'timeout') decided();
    cancelLook?.();
    const graceLeft = quietSince + GRACE_MS - lookedAt;
    const hasLoop = result.pending.some(({ crashLoop }) => crashLoop);
    const pause = Math.min(graceLeft > 0 ? graceLeft : Infinity, hasLoop ? LOOP_POLL_MS : Infinity);
    if (pause < Infinity) cancelLook = clock.after(pause, () => feed.catchUp());
  });
  const decision = new Promise<void>((resolve) => (decided = resolve));
  await within(clock, awaited.timeoutMs, Promise.race([decision, awaited.abandoned ?? decision]));
  feed.close();
  cancelLook?.();
  return result;
}
