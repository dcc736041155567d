import type { RespawnPolicy } from '../../model/supervision';

/** With no limit on respawns, the count still drives the back-off and is shown; this bounds what is kept for it. */
const MOST_REMEMBERED = 1000;

export type RespawnDecision = { delayMs: number; times: number[] } | { giveUp: string };

/** What to do about an exit at `now`, given when the earlier respawns were decided. */
export function judgeExit(
  { delayMs, stepMs, capMs, max, periodMs }: RespawnPolicy,
  times: number[],
  now: number,
): RespawnDecision {
  const recent = periodMs > 0 ? times.filter((time) => now - time < periodMs) : times;
  if (max > 0 && recent.length >= max)
    return { giveUp: `respawned ${max} time${max === 1 ? '' : 's'}${periodMs > 0 ? ` in ${periodMs / 1000} s` : ''}` };
  return {
    delayMs: Math.min(delayMs + stepMs * recent.length, Math.max(capMs, delayMs)),
    times: [...recent, Math.round(now)].slice(-Math.max(max, MOST_REMEMBERED)),
  };
}
