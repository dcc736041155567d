import { DEFAULT_RESPAWN, type RespawnPolicy } from '../../model/supervision';

/** With no limit on respawns, the count still drives the back-off and is shown; this bounds what is kept for it. */
const MOST_REMEMBERED = 1000;

export type RespawnDecision = { delayMs: number; times: number[] } | { giveUp: string };

/**
 * Time that we spend between two runs, on the back-off or on ending what a run has left, may stretch `max` respawns past
 * any period. So a daemon also reaches its limit if its runs and the delay that was asked for fill less than half of one.
 * The default back-off takes the other half with the default limit. A longer one was asked for, to keep trying.
 */
function diesAtOnce({ delayMs, stepMs, max, periodMs }: RespawnPolicy, lives: number[]): boolean {
  if (lives.length <= max || stepMs > DEFAULT_RESPAWN.stepMs) return false;
  return lives.slice(-max).reduce((sum, life) => sum + life + delayMs, 0) < periodMs / 2;
}

/** What to do about an exit at `now`, given when the earlier respawns were decided, and how long the last runs lasted. */
export function judgeExit(policy: RespawnPolicy, times: number[], now: number, lives: number[] = []): RespawnDecision {
  const { delayMs, stepMs, capMs, max, periodMs } = policy;
  const recent = periodMs > 0 ? times.filter((time) => now - time < periodMs) : times;
  const limit = `respawned ${max} time${max === 1 ? '' : 's'}`;
  if (max > 0 && recent.length >= max) return { giveUp: periodMs > 0 ? `${limit} in ${periodMs / 1000} s` : limit };
  if (max > 0 && diesAtOnce(policy, lives)) return { giveUp: `${limit} in a row` };
  return {
    delayMs: Math.min(delayMs + stepMs * recent.length, Math.max(capMs, delayMs)),
    times: [...recent, Math.round(now)].slice(-Math.max(max, MOST_REMEMBERED)),
  };
}
