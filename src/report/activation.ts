/** A service's sockets and schedule in reports. The type is part of the JSON of `unitrc status` and `unitrc graph`. */
import type { RespawnOn } from '../model/activation';
import { printable, type Paint } from './colour';
import { formatBytes, formatMoment, formatSpan } from './measures';

export interface ActivationReport {
  listen: string[];
  onDemand: boolean;
  respawnOn: RespawnOn | null;
  maxMemoryBytes: number | null;
  schedule: string | null;
  nextRun: string | null;
  runningSince: string | null;
  /** The run that is under way, or else the last one, has lasted past the job's next time. */
  overlaps: boolean;
  lastRun: { began: string; ended: string; status: number | null; result: string } | null;
}

/** A few words for each trait, for a graph or a table. */
export function activationNotes({ listen, onDemand, schedule, respawnOn }: ActivationReport): string[] {
  return [
    ...(listen.length > 0 ? [`listens on ${listen.join(', ')}`] : []),
    ...(onDemand ? ['on demand'] : []),
    ...(schedule === null ? [] : [`runs ${/^(every|@)/i.test(schedule) ? '' : 'at '}${schedule}`]),
    ...(respawnOn === 'failure' ? ['respawns on failure'] : []),
    ...(respawnOn === 'never' ? ['never respawns'] : []),
  ].map(printable);
}

/** The labelled lines of `unitrc status`. */
export function activationFields(
  { listen, onDemand, schedule, respawnOn, maxMemoryBytes, nextRun, runningSince, overlaps, lastRun }: ActivationReport,
  isWaiting: boolean,
  now: number,
  paint: Paint,
): [string, string | string[] | null | false][] {
  const span = (from: string | number, to: string | number): string =>
    formatSpan(Math.max(0, new Date(to).getTime() - new Date(from).getTime()));
  const result = lastRun && paint(lastRun.status === 0 ? 'green' : 'red', `it ${printable(lastRun.result)}`);
  const isOverdue = runningSince !== null && overlaps;
  const overlap = `${isOverdue ? 'this run overlaps' : 'the last run overlapped'} the next time, which is skipped`;
  return [
    ['Listen', listen.map(printable)],
    ['On demand', onDemand && (isWaiting ? 'yes, waiting for a client' : 'yes')],
    ['Respawn on', respawnOn],
    ['Max memory', maxMemoryBytes !== null && formatBytes(maxMemoryBytes)],
    ['Schedule', schedule && printable(schedule)],
    ['Running', runningSince && `since ${formatMoment(runningSince)} (${span(runningSince, now)} ago)`],
    ['Last run', lastRun && `${formatMoment(lastRun.began)}; ${result} after ${span(lastRun.began, lastRun.ended)}`],
    ['Overlap', overlaps && paint('yellow', overlap)],
    [
      'Next run',
      isOverdue ? 'the first time after this run' : nextRun && `${formatMoment(nextRun)} (in ${span(now, nextRun)})`,
    ],
  ];
}
