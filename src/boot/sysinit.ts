/** What `openrc sysinit` does before the store opens, since any init may be the one that runs it. */
import { machine, release } from 'node:os';
import type { Workspace } from '../catalog/workspace';
import { kernelParameter } from '../formats/kernel-command-line';
import { VERSION } from '../model/version';
import type { Terminal } from '../report/terminal';
import { sharesItsKernel } from '../system/container';
import { mountEssentials } from './early-mounts';

/** Returns the runlevel that the kernel's command line asks for. */
export function beginSysinit(workspace: Workspace, terminal: Terminal): string | undefined {
  mountEssentials(workspace, (message) => terminal.error(message));
  if (sharesItsKernel(workspace.config.system)) return undefined;
  terminal.info(`unitrc ${VERSION} is starting up Linux ${release()} (${machine()})`);
  return kernelParameter('softlevel');
}
