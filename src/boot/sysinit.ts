/** What `openrc sysinit` does before the store opens, since any init may be the one that runs it. */
import { chownSync } from 'node:fs';
import { machine, release } from 'node:os';
import type { Workspace } from '../catalog/workspace';
import { kernelParameter } from '../system/kernel-command-line';
import { VERSION } from '../model/version';
import type { Terminal } from '../report/terminal';
import { sharesItsKernel } from '../system/container';
import { bestEffort, exists, makeFolder } from '../system/files';
import { findGid } from '../system/users';
import { mountEssentials } from './early-mounts';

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
  mountEssentials(workspace, (message) => terminal.error(message));
  makeLockFolder();
  if (sharesItsKernel(workspace.config.system)) return undefined;
  terminal.info(`unitrc ${VERSION} is starting up Linux ${release()} (${machine()})`);
  return kernelParameter('softlevel');
}
