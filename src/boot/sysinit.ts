/** What `openrc sysinit` does before the store opens, since any init may be the one that runs it. */
import { chownSync } from 'node:fs';
import type { Workspace } from '../catalog/workspace';
import { readMounted } from '../helpers/mount-tables';
import { orReport } from '../model/errors';
import { VERSION } from '../model/version';
import type { Terminal } from '../report/terminal';
import { isFromEarlierBoot } from '../roots/state-folders';
import { sharesItsKernel } from '../system/container';
import { bestEffort, exists, makeFolder } from '../system/files';
import { kernelParameter } from '../system/kernel-command-line';
import { MOUNT_FLAG, mount } from '../system/machine';
import { os } from '../system/os';
import { findGid } from '../system/users';

const { noSuid, noDevices, noExec } = MOUNT_FLAG;

/** What must be there before the store opens or a script runs. The stock services then apply fstab's options. */
export function mountEssentials({ root, config }: Workspace, terminal: Terminal): void {
  const attempt = (...what: Parameters<typeof mount>): void => {
    bestEffort(() => makeFolder(what[1]));
    orReport(() => mount(...what), terminal.error);
  };
  // A container cannot be recognised without it.
  if (!exists('/proc/self/stat')) attempt('proc', '/proc', noSuid | noDevices | noExec);
  if (!exists('/proc/self/stat') || sharesItsKernel(config.system)) return;

  const isMounted = (folder: string): boolean => readMounted().some(({ point }) => point === folder);
  if (!exists('/dev/null') && !isMounted('/dev')) attempt('devtmpfs', '/dev', noSuid, 'mode=755');
  const isInUse = exists(`${root.run}/boot`) && !isFromEarlierBoot(root);
  if (!isMounted('/run') && !isInUse) attempt('tmpfs', '/run', noSuid | noDevices, 'mode=755,size=20%');
}

/** Makes /run/lock as OpenRC does. OpenRC's bootmisc script only links /var/lock to it. */
function makeLockFolder(): void {
  if (exists('/run/lock')) return;
  bestEffort(() => {
    makeFolder('/run/lock', 0o775);
    const group = findGid('uucp');
    if (group !== undefined) chownSync('/run/lock', 0, group);
  });
}

/** Returns the runlevel that the kernel's command line asks for. */
export function beginSysinit(workspace: Workspace, terminal: Terminal): string | undefined {
  mountEssentials(workspace, terminal);
  makeLockFolder();
  if (sharesItsKernel(workspace.config.system)) return undefined;
  terminal.info(`unitrc ${VERSION} is starting up Linux ${os().release()} (${os().machine()})`);
  return kernelParameter('softlevel');
}
