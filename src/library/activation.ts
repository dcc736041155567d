import { addressesOf, type Activation } from '../model/activation';
import { isSupervised, type ServiceRecord } from '../model/state';
import { activationSummaryOf } from '../query/activation';
import type { Clock } from '../system/clock';
import type { Description, Status } from './api';

const dateOf = (time: number | undefined): Date | undefined => (time === undefined ? undefined : new Date(time));

export function describedActivation(given: Activation | undefined): Pick<Description, 'activation'> {
  if (!given) return {};
  const { onDemand = false, respawnOn, schedule } = given;
  return { activation: { listen: addressesOf(given), onDemand, respawnOn, schedule: schedule?.text } };
}

export function startedActivation(record: ServiceRecord, clock: Clock): Pick<Status, 'activation' | 'job'> {
  const described = describedActivation(record.daemons.find(isSupervised)?.activation);
  const { schedule, nextRun, runningSince, lastRun: run } = activationSummaryOf(record, clock);
  if (schedule === undefined) return described;
  const lastRun = run && {
    began: new Date(run.began),
    ended: new Date(run.ended),
    status: run.exit?.status,
    result: run.result,
  };
  return { ...described, job: { nextRun: dateOf(nextRun), runningSince: dateOf(runningSince), lastRun } };
}
