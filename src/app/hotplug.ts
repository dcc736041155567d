/** IN_HOTPLUG: a device has come or gone. */
import { UserError } from '../model/errors';
import { mayHotplug } from '../model/patterns';
import type { Manager } from './manager';

export function refuseUnlessPluggable({ workspace, store }: Manager, service: string, command: string): void {
  if (!mayHotplug(workspace.config.values.rc_hotplug, service))
    throw new UserError(`${service}: not allowed to be hotplugged`);
  // Its needs would mount again what the shutdown has unmounted.
  if (command !== 'stop' && store.runlevel === 'shutdown')
    throw new UserError(`${service}: not hotplugged, as the system is going down`);
}

/** Records a device's arrival, and returns whether its service is to start now. */
export function plugIn({ store, records, terminal }: Manager, service: string, path: string): boolean {
  if (store.stateOf(service) === 'started') return false;
  records.services.setFlag(service, 'hotplugged', path);
  if (store.runlevel !== 'sysinit') return true;
  terminal.warn(`WARNING: ${service} will be started in the next runlevel`);
  return false;
}

/** Returns whether the service of a device that has gone is to stop. A start that has not begun is dropped. */
export function unplug({ store, records, pendingStarts }: Manager, service: string): boolean {
  return store.transaction(() => {
    const { state, lock } = store.get(service);
    if (lock || state !== 'stopped') return true;
    pendingStarts.cancel([service]);
    records.services.dropStart(service);
    return false;
  });
}
