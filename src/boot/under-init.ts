/** The part of an `openrc` that init or `unitrc up` has started. */
import type { ProcessId } from '../model/launch';
import type { Store } from '../store/store';
import { readOptional, replaceFile, tolerant } from '../system/files';
import { SIGNAL, signalProcess } from '../system/process-handle';
import { identify } from '../system/processes';
import type { Root } from '../system/root';

/** UNITRC_UNDER_INIT. With `shared`, daemons' logs go to the same output. With `json`, init turns it into records. */
export type InitOutput = 'console' | 'shared' | 'json';

/** Going down waits for no one's start, and for no other change of runlevel. */
export function interruptOtherCallers(store: Store): void {
  const starters = store.all().flatMap(({ lock }) => (lock?.action === 'start' ? [lock.holder] : []));
  // Once each: a second signal would leave their scripts no time to clean up.
  const callers = new Map([store.runlevelChanger ?? [], starters].flat().map((id) => [id.pid, id]));
  for (const id of callers.values()) if (id.pid > 1 && id.pid !== process.pid) signalProcess(id, SIGNAL.TERM);
}

const outcomeFile = (root: Root): string => `${root.secret}/init.outcome`;

/** Init's Node process may be killed meanwhile. The next one is not our parent, so it cannot wait for our status. */
export function saveExitStatus(root: Root): void {
  const { pid, startTime } = identify(process.pid);
  process.on('exit', (status) => tolerant(() => replaceFile(outcomeFile(root), `${pid} ${startTime} ${status}`)));
}

/** Undefined when it was killed. */
export function savedExitStatus(root: Root, id: ProcessId): number | undefined {
  const [pid, startTime, status] = readOptional(outcomeFile(root))?.split(' ').map(Number) ?? [];
  return pid === id.pid && startTime === id.startTime ? status : undefined;
}
