/** What status, why, graph and the library tell of a service's sockets and schedule. */
import { addressesOf, type Activation, type JobRun } from '../model/activation';
import { isSupervised, supervisedDaemonOf, type ServiceRecord } from '../model/state';
import type { Clock } from '../system/clock';

/** Times are wall-clock milliseconds. */
export interface ActivationSummary {
  listen: string[];
  onDemand: boolean;
  respawnOn?: Activation['respawnOn'];
  schedule?: string;
  nextRun?: number;
  runningSince?: number;
  lastRun?: JobRun;
}

/** A started service is described as it was started, and any other by `written`, which is what its file says. */
export function activationSummaryOf(record: ServiceRecord, clock: Clock, written?: Activation): ActivationSummary {
  const { activation, job = {} } = record.daemons.find(isSupervised) ?? {};
  const shown = record.state === 'started' ? activation : (activation ?? written);
  const { dueAt, nextRun, runningSince, lastRun } = job;
  return {
    listen: addressesOf(shown),
    onDemand: Boolean(shown?.onDemand),
    respawnOn: shown?.respawnOn,
    schedule: shown?.schedule?.text,
    nextRun: dueAt === undefined ? nextRun : Math.round(clock.wall() + dueAt - clock.now()),
    runningSince,
    lastRun,
  };
}

/** It is started, and has no process because no client has come, or its time has not. */
export function isWaiting({ state, daemons }: ServiceRecord): boolean {
  const { activation, process } = supervisedDaemonOf(daemons) ?? {};
  return state === 'started' && !process && Boolean(activation?.onDemand || activation?.schedule);
}
