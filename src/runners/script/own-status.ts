import { statusSupportOf } from '../../formats/lsb';
import { NO_CHANNELS } from '../../model/launch';
import type { Service } from '../../model/service';
import { EXIT_STATUS, isSupervised } from '../../model/state';
import { ProcessSet } from '../../process/process-set';
import { ifPermitted, readOptional } from '../../system/files';
import { spawn } from '../../system/spawn';
import type { RunnerContext } from '../context';

const LSB_RUNNING = 0;
const LSB_NOT_RUNNING = [1, 2, 3];

export function hasOwnStatus({ format, path, ownStatus }: Service): boolean {
  // An LSB script with no status of its own answers with its usage, under any exit status.
  return format === 'lsb' ? statusSupportOf(ifPermitted(path, readOptional) ?? '') === 'real' : ownStatus;
}

/** The exit status of the script's `status`. */
async function askScript(context: RunnerContext, service: Service): Promise<number> {
  const { shells } = context;
  const launch = shells.launch(service, ['status'], shells.environment(service, 'status', context.runlevel()));
  // It stays in our process group, where Ctrl-C reaches it. Killed by a hang-up, it would seem to have answered.
  return (await (await spawn({ ...launch, channels: NO_CHANNELS, ignoresSighup: true })).exited()).status;
}

/** For a service that reads as crashed. Its script may know of a daemon that we do not, which a start would double. */
export async function runsByItsOwnStatus(context: RunnerContext, service: Service): Promise<boolean> {
  if (!hasOwnStatus(service) || (await askScript(context, service)) !== LSB_RUNNING) return false;
  // The script was run without us, and the daemon that we knew has been replaced.
  if (service.format === 'lsb')
    context.records.daemons.remove(
      service.name,
      (daemon) => !isSupervised(daemon) && !ProcessSet.isRunning(service.name, daemon),
    );
  return true;
}

/**
 * An LSB script can be run without us, as a package's own scripts do, and s6 and runit keep their own states. So
 * where the store would have us do nothing, a script that has a status of its own is asked first.
 */
export async function catchUpWithScript(context: RunnerContext, service: Service, isStart: boolean): Promise<void> {
  const { store, services } = context.records;
  const { name } = service;
  const { state, lock } = store.get(name);
  if (lock || state !== (isStart ? 'started' : 'stopped')) return;
  if (!(isStart || service.format === 'lsb') || !hasOwnStatus(service)) return;
  const status = await askScript(context, service);
  const hasDied = service.format === 'lsb' ? LSB_NOT_RUNNING.includes(status) : status === EXIT_STATUS.crashed;
  if (!isStart && status === LSB_RUNNING)
    services.markIfIdle(name, 'stopped', 'started', 'its script says that it runs', service.path);
  if (!isStart || !hasDied) return;
  store.transaction(() => {
    const now = store.get(name);
    if (!now.lock && now.state === 'started') services.setFlag(name, 'markedCrashed');
  });
}
