import type { ActivationSummary } from '../query/activation';
import type { Reason } from '../report/explanation';
import { formatMoment } from '../report/measures';

/** Why a service that is up has, or has not, a process just now. */
export function activationReasons(summary: ActivationSummary, isWaiting: boolean): Reason[] {
  const { listen, onDemand, respawnOn, schedule, nextRun, runningSince, lastRun } = summary;
  const reasons: Reason[] = [];
  if (listen.length > 0) {
    const launch = !onDemand
      ? ''
      : isWaiting
        ? ', and its first client will launch it'
        : ', and a client has launched it';
    reasons.push({ kind: 'listening', text: `it listens on ${listen.join(', ')}${launch}` });
  }
  if (respawnOn === 'failure')
    reasons.push({ kind: 'respawn-on', text: 'it is respawned only after a failure: a clean exit will stop it' });
  if (schedule === undefined) return reasons;
  const now =
    runningSince !== undefined
      ? `, and has been running since ${formatMoment(runningSince)}`
      : nextRun === undefined
        ? ''
        : `, and runs next at ${formatMoment(nextRun)}`;
  reasons.push({ kind: 'job', text: `it has the schedule '${schedule}'${now}` });
  if (lastRun) {
    const text = `its last run, at ${formatMoment(lastRun.began)}, ${lastRun.result}`;
    reasons.push({ kind: lastRun.exit?.status === 0 ? 'job' : 'run-failed', text });
  }
  return reasons;
}
