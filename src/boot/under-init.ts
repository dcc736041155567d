/** The part of an `openrc` that init or `unitrc up` has started. */
import type { ProcessId } from '../model/launch';
import { bestEffort, readOptional, replaceFile } from '../system/files';
import { identify } from '../system/processes';
import type { Root } from '../roots/root';

/** UNITRC_UNDER_INIT. With `shared`, daemons' logs go to the same output. With `json`, init turns it into records. */
export type InitOutput = 'console' | 'shared' | 'json';

/** EX_TEMPFAIL. It tells init that a passing error ended the change of runlevel, which is worth another try. */
export const TRY_AGAIN = 75;

const outcomeFile = (root: Root): string => `${root.secret}/init.outcome`;

/** Init's Node process may be killed meanwhile. The next one is not our parent, so it cannot wait for our status. */
export function saveExitStatus(root: Root): void {
  const { pid, startTime } = identify(process.pid);
  process.on('exit', (status) => bestEffort(() => replaceFile(outcomeFile(root), `${pid} ${startTime} ${status}`)));
}

/** Undefined when it was killed. */
export function savedExitStatus(root: Root, id: ProcessId): number | undefined {
  const [pid, startTime, status] = readOptional(outcomeFile(root))?.split(' ').map(Number) ?? [];
  return pid === id.pid && startTime === id.startTime ? status : undefined;
}
