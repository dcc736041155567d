import { UserError, attempt } from '../model/errors';
import type { StopSchedule, StopScheduleItem } from '../model/launch';
import { parseDuration, parseSignal, refuse } from './scalars';

const SIGKILL = 9;
const PAUSE_BETWEEN_ROUNDS_MS = 1000;

/**
 * A `--retry` value: a timeout alone, which goes with `signal`, or items between slashes.
 * Each dialect also takes the spellings of the other. What follows `forever` always holds a wait.
 */
export function parseStopSchedule(text: string, signal: number, dialect: 'openrc' | 'dpkg'): StopSchedule {
  const fail = (why: string): never => refuse(text, `is not a retry schedule: ${why}`);
  const items = attempt(() => text.split('/').map(parseItem), fail) ?? [];
  const [first, second] = items;
  if (!second) {
    if (!first || !('waitMs' in first)) return fail('write a timeout, or signals and timeouts such as TERM/5/KILL/5');
    return dialect === 'openrc' ? [{ signal }, first] : [{ signal }, first, { signal: SIGKILL }, { ...first }];
  }

  const foreverAt = items.findIndex((item) => 'forever' in item);
  if (foreverAt < 0) return items;
  const repeated = items.slice(foreverAt + 1);
  if (repeated.some((item) => 'forever' in item)) return fail('forever may appear only once');
  // To OpenRC, TERM/forever is a wait without limit.
  if (repeated.length === 0 && dialect === 'dpkg')
    return fail('nothing follows forever, so there is nothing to repeat');
  const waits = repeated.some((item) => 'waitMs' in item && item.waitMs > 0);
  return waits ? items : [...items, { waitMs: PAUSE_BETWEEN_ROUNDS_MS }];
}

function parseItem(written: string): StopScheduleItem {
  const item = written.trim();
  if (item === '') throw new UserError('a signal or a timeout is missing');
  if (item.toLowerCase() === 'forever') return { forever: true };
  return /^[\d.]/.test(item) ? { waitMs: parseDuration(item) } : { signal: parseSignal(item.replace(/^-/, '')) };
}
