import type { ServiceFile } from '../formats/service-files';
import { NO_CHANNELS } from '../model/launch';
import { readOptional } from '../system/files';
import { spawn } from '../system/spawn';
import type { Engine } from './engine';
import { enter } from './state-machine';

const RUNNING = 0;
const NOT_RUNNING = [1, 2, 3];

/**
 * An LSB script can be run without us, as a package's own scripts do. So where the store would have us do nothing,
 * the script is asked first.
 */
export async function catchUpWithLsb(
  { store, history, shells, runlevel }: Engine,
  file: ServiceFile,
  isStart: boolean,
): Promise<void> {
  const { state, lock } = store.get(file.name);
  // One with no status of its own answers with its usage, under any exit status.
  if (
    lock ||
    state !== (isStart ? 'started' : 'stopped') ||
    !/\bstatus["']?\s*[|)]/.test(readOptional(file.path) ?? '')
  )
    return;
  const launch = shells.launch({ ...file, format: 'lsb' }, ['status'], shells.environment(file, 'status', runlevel));
  const { status } = await (await spawn({ ...launch, channels: NO_CHANNELS })).exited();
  store.update(file.name, (record) => {
    if (record.lock || record.state !== state) return;
    if (isStart && NOT_RUNNING.includes(status)) record.markedCrashed = true;
    if (isStart || status !== RUNNING) return;
    record.path = file.path;
    enter(record, 'started', history.now());
    history.note(file.name, 'started', 'its script says that it runs');
  });
}
