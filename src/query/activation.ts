/** What status, why, graph and the library tell of a service's sockets and schedule. */
import { addressesOf, type Activation } from '../model/activation';
import { isSupervised, supervisedDaemonOf, type ServiceRecord } from '../model/state';
import type { ActivationReport } from '../report/activation';
import { isoTime } from '../report/json';
import type { Clock } from '../system/clock';

/** A started service is described as it was started, and any other by `written`, which is what its file says. */
export function activationOf(record: ServiceRecord, clock: Clock, written?: Activation): ActivationReport {
  const { activation, job = {} } = record.daemons.find(isSupervised) ?? {};
  const shown = record.state === 'started' ? activation : (activation ?? written);
  const { dueAt, owedAt, runningSince, lastRun: run } = job;
  const onWall = (time?: number) => (time === undefined ? undefined : Math.round(clock.wall() + time - clock.now()));
  const nextTime = onWall(dueAt) ?? job.nextRun;
  const nextRun = onWall(owedAt) ?? nextTime;
  const overlaps = runningSince === undefined ? Boolean(run?.overran) : (nextTime ?? Infinity) <= clock.wall();
  return {
    listen: addressesOf(shown),
    onDemand: Boolean(shown?.onDemand),
    respawnOn: shown?.respawnOn ?? null,
    maxMemoryBytes: shown?.maxMemoryBytes ?? null,
    schedule: shown?.schedule?.text ?? null,
    nextRun: nextRun === undefined ? null : isoTime(nextRun),
    runningSince: runningSince === undefined ? null : isoTime(runningSince),
    overlaps,
    lastRun: run
      ? { began: isoTime(run.began), ended: isoTime(run.ended), status: run.exit?.status ?? null, result: run.result }
      : null,
  };
}

/** It is started, and has no process because no client has come, or its time has not. */
export function isWaiting({ state, daemons }: ServiceRecord): boolean {
  const { activation, process } = supervisedDaemonOf(daemons) ?? {};
  return state === 'started' && !process && Boolean(activation?.onDemand || activation?.schedule);
}
