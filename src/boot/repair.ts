/** The repair shell under sysvinit or busybox init. openrc-init offers its own, from init.ts. */
import type { Workspace } from '../catalog/workspace';
import type { Terminal } from '../report/terminal';
import { MirrorReader } from '../store/mirror/reader';
import { sharesItsKernel } from '../system/container';
import { hasControllingTerminal } from '../system/hang-up';
import { spawn } from '../system/spawn';
import { ownUid } from '../system/users';
import { consoleShell } from './console-shell';

/** A shell that ends this soon had nobody at it. After a few of those, the boot goes on as far as it can. */
const UNATTENDED_MS = 1000;
const MOST_UNATTENDED = 3;

/** False on a machine that is up, where `openrc boot` is an admin's command and nobody waits at the console. */
export function isBootingMachine({ root, config }: Workspace): boolean {
  if (root.kind !== 'system' || ownUid() !== 0 || sharesItsKernel(config.system)) return false;
  return ['sysinit', 'boot'].includes(new MirrorReader(root).runlevel || 'sysinit');
}

/** Gives a shell each time that a script aborts the change, and then tries again. Returns the last status of `enter`. */
export async function enterWithRepairs(
  workspace: Workspace,
  terminal: Terminal,
  runlevel: string,
  enter: () => Promise<number>,
): Promise<number> {
  const ignore = (): void => {};
  for (let unattended = 0; ;) {
    const status = await enter();
    if (status === 0 || unattended === MOST_UNATTENDED) return status;
    terminal.error(`cannot enter runlevel ${runlevel}. This is a rescue shell; leave it to try again`);
    const began = workspace.clock.now();
    // The shell shares our terminal, and its Ctrl-C is not meant for us.
    for (const signal of ['SIGINT', 'SIGQUIT']) process.on(signal, ignore);
    // busybox init gives us no controlling terminal. A shell in its own session takes the console, and so has job control.
    await (await spawn({ ...consoleShell(workspace, true), newSession: !hasControllingTerminal() })).exited();
    for (const signal of ['SIGINT', 'SIGQUIT']) process.off(signal, ignore);
    unattended = workspace.clock.now() - began < UNATTENDED_MS ? unattended + 1 : 0;
  }
}
