/**
 * What is wrong with a service, and how its daemon and its runs last ended. The record holds the ends since the service's
 * start, for any user. The history also has those from before a restart or a reboot, but it is trimmed. So both are asked.
 */
import { isSupervised, showsFailedStart, type ServiceEvent, type ServiceRecord, type Status } from '../model/state';
import { isInCrashLoop } from '../query/status';
import type { Problem } from '../report/service-status';
import type { Journal } from './journal';
import { isClean } from '../model/launch';

export type End = Pick<ServiceEvent, 'time' | 'cause' | 'exit'>;

/** The last exit of its daemon that was no stop of the service. */
export function lastExitOf({ name, daemons }: ServiceRecord, journal?: Journal): End | undefined {
  return journal?.lastEnd(name, 'exited') ?? daemons.find(isSupervised)?.lastExit;
}

/** Of a started service with a schedule. */
export function lastRunOf(
  { name, daemons }: ServiceRecord,
  journal?: Journal,
): (End & { failed: boolean }) | undefined {
  const { activation, job } = daemons.find(isSupervised) ?? {};
  if (!activation?.schedule) return undefined;
  const run = job?.lastRun;
  const end = run
    ? { time: run.began, cause: `it ${run.result}`, exit: run.exit }
    : journal?.lastEnd(name, 'ran', 'run failed');
  return end && { ...end, failed: !isClean(end.exit) };
}

/** When a run of its schedule last ended in success. */
export function lastSuccessOf({ name, daemons }: ServiceRecord, journal?: Journal): number | undefined {
  return daemons.find(isSupervised)?.lastSuccess ?? journal?.lastEnd(name, 'ran')?.time;
}

/** The worst, if there are several. */
export function problemOf(record: ServiceRecord, status: Status, journal?: Journal): Problem | null {
  if (status === 'crashed') return 'crashed';
  // A service that watches its files is `failed` after a failed start.
  if (status === 'failed' && !showsFailedStart(record)) return 'given up';
  if (isInCrashLoop(record)) return 'crash loop';
  if (showsFailedStart(record)) return record.state === 'started' ? 'restart failed' : 'start failed';
  return lastRunOf(record, journal)?.failed ? 'last run failed' : null;
}
