import type { ServiceFile } from '../catalog/service-files';
import { NO_CHANNELS } from '../model/launch';
import type { Service } from '../model/service';
import { EXIT_STATUS } from '../model/state';
import { readOptional } from '../system/files';
import { spawn } from '../system/spawn';
import type { Manager } from '../app/manager';
import { enter } from '../store/state-machine';

const LSB_RUNNING = 0;
const LSB_NOT_RUNNING = [1, 2, 3];

function isWorthAsking({ format, path, ownStatus }: Service, isStart: boolean): boolean {
  // An LSB script with no status of its own answers with its usage, under any exit status.
  return format === 'lsb' ? /\bstatus["']?\s*[|)]/.test(readOptional(path) ?? '') : ownStatus && isStart;
}

/**
 * An LSB script can be run without us, as a package's own scripts do, and s6 and runit keep their own states. So
 * where the store would have us do nothing, a script that has a status of its own is asked first.
 */
export async function catchUpWithScript(
  { store, history, shells, runlevel, services }: Manager,
  { name }: ServiceFile,
  isStart: boolean,
): Promise<void> {
  const service = services.get(name);
  const { state, lock } = store.get(name);
  if (!service || lock || state !== (isStart ? 'started' : 'stopped') || !isWorthAsking(service, isStart)) return;
  const launch = shells.launch(service, ['status'], shells.environment(service, 'status', runlevel));
  const { status } = await (await spawn({ ...launch, channels: NO_CHANNELS })).exited();
  const hasDied = service.format === 'lsb' ? LSB_NOT_RUNNING.includes(status) : status === EXIT_STATUS.crashed;
  store.update(name, (record) => {
    if (record.lock || record.state !== state) return;
    if (isStart && hasDied) record.markedCrashed = true;
    if (isStart || status !== LSB_RUNNING) return;
    record.path = service.path;
    enter(record, 'started', history.now());
    history.note(name, 'started', 'its script says that it runs');
  });
}
