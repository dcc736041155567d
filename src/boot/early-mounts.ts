import type { Workspace } from '../catalog/workspace';
import { readMounted } from '../helpers/mount-tables';
import { messageOf } from '../model/errors';
import { sharesItsKernel } from '../system/container';
import { bestEffort, exists, makeFolder } from '../system/files';
import { MOUNT_FLAG, mount } from '../system/machine';
import { isFromEarlierBoot } from '../roots/state-folders';

const { noSuid, noDevices, noExec } = MOUNT_FLAG;

/** What must be there before the store opens or a script runs. The stock services then apply fstab's options. */
export function mountEssentials({ root, config }: Workspace, warn: (message: string) => void): void {
  const attempt = (...what: Parameters<typeof mount>): void => {
    try {
      bestEffort(() => makeFolder(what[1]));
      mount(...what);
    } catch (error) {
      warn(messageOf(error));
    }
  };
  // A container cannot be recognised without it.
  if (!exists('/proc/self/stat')) attempt('proc', '/proc', noSuid | noDevices | noExec);
  if (!exists('/proc/self/stat') || sharesItsKernel(config.system)) return;

  const isMounted = (folder: string): boolean => readMounted().some(({ point }) => point === folder);
  if (!exists('/dev/null') && !isMounted('/dev')) attempt('devtmpfs', '/dev', noSuid, 'mode=755');
  const isInUse = exists(`${root.run}/boot`) && !isFromEarlierBoot(root);
  if (!isMounted('/run') && !isInUse) attempt('tmpfs', '/run', noSuid | noDevices, 'mode=755,size=20%');
}
