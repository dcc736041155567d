/** --timeout of `unitrc up` and `unitrc with`. */
import { UserError } from '../model/errors';
import type { Store } from '../store/records/store';
import { SIGNAL } from '../system/process-handle';
import type { Manager } from './manager';

/** As timeout(1) and `unitrc wait` exit. */
export const TIMED_OUT_STATUS = 124;

export function describeTimeOut(store: Store, limitMs: number): string {
  const starting = store.all().flatMap(({ name, state }) => (state === 'starting' ? [name] : []));
  return `Timed out after ${limitMs / 1000} s${starting.length > 0 ? `, waiting for ${starting.join(', ')}` : ''}`;
}

/** Once the time is up, the starts that are under way are undone as at Ctrl-C, and it rejects. */
export async function startWithin<T>(
  manager: Manager,
  limitMs: number | undefined,
  start: () => Promise<T>,
): Promise<T> {
  if (!limitMs) return start();
  let complaint: string | undefined;
  const cancel = manager.workspace.clock.after(limitMs, () => {
    complaint = describeTimeOut(manager.store, limitMs);
    manager.jobRunner.interrupt(SIGNAL.TERM);
  });
  const result = await start().finally(cancel);
  if (complaint) throw new UserError(complaint, TIMED_OUT_STATUS);
  return result;
}
