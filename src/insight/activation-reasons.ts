import type { ActivationReport } from '../report/activation';
import type { Reason } from '../report/explanation';
import { formatMoment } from '../report/measures';

/** Why a service that is up has, or has not, a process just now. */
export function activationReasons(activation: ActivationReport, isWaiting: boolean): Reason[] {
  const { listen, onDemand, respawnOn, schedule, nextRun, runningSince, lastRun } = activation;
  const reasons: Reason[] = [];
  const launch = isWaiting ? ', and its first client will launch it' : ', and a client has launched it';
  if (listen.length > 0)
    reasons.push({ kind: 'listening', text: `it listens on ${listen.join(', ')}${onDemand ? launch : ''}` });
  if (respawnOn === 'failure')
    reasons.push({ kind: 'respawn-on', text: 'it is respawned only after a failure: a clean exit will stop it' });
  if (schedule === null) return reasons;
  const next = nextRun ? `, and runs next at ${formatMoment(nextRun)}` : '';
  const now = runningSince ? `, and has been running since ${formatMoment(runningSince)}` : next;
  reasons.push({ kind: 'job', text: `it has the schedule '${schedule}'${now}` });
  if (lastRun) {
    const text = `its last run, at ${formatMoment(lastRun.began)}, ${lastRun.result}`;
    reasons.push({ kind: lastRun.status === 0 ? 'job' : 'run-failed', text });
  }
  return reasons;
}
