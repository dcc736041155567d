/** The rescue shell. openrc-init offers it as a step (init.ts); under sysvinit or busybox init, `openrc` does. */
import { SYSTEM_PATH } from '../catalog/script-host';
import type { Workspace } from '../catalog/workspace';
import type { Launch } from '../model/launch';
import type { Terminal } from '../report/terminal';
import { MirrorReader } from '../store/mirror/reader';
import { sharesItsKernel } from '../system/container';
import { readOptional } from '../system/files';
import { hasControllingTerminal } from '../system/hang-up';
import { spawn } from '../system/spawn';
import { findProgram } from '../system/steps';

/** A shell that ends this soon had nobody at it. After a few of those, the boot goes on as far as it can. */
const UNATTENDED_MS = 1000;
const MOST_UNATTENDED = 3;

/** /dev/console itself cannot be a controlling terminal, and without one Ctrl-C does nothing. */
function consoleDevice(): string | undefined {
  const name = readOptional('/sys/class/tty/console/active')?.trim().split(' ').at(-1);
  return name ? `/dev/${name === 'tty0' ? 'tty1' : name}` : undefined;
}

/** The root shell for single-user mode, and for a boot that has failed. */
export function consoleShell({ config, caller }: Workspace, onMachine: boolean): Launch {
  const usual = onMachine && findProgram('sulogin', SYSTEM_PATH) ? 'sulogin' : '/bin/sh -i';
  const device = onMachine ? consoleDevice() : undefined;
  // In OpenRC, rc_shell names the rescue shell. It does here too, unless it names a shell that can run scripts.
  const openrcs = config.values.rc_shell !== config.shell && config.values.rc_shell;
  const script = `[ ! -c "$1" ] || exec <>"$1" >&0 2>&0; exec ${config.values.rc_rescue_shell || openrcs || usual}`;
  return {
    program: '/bin/sh',
    argv: ['sh', '-c', script, 'sh', device ?? ''],
    env: { PATH: SYSTEM_PATH, ...caller },
  };
}

/** For the system's root. False on a machine that is up, where `openrc boot` is an admin's command and nobody waits at the console. */
export function isBootingMachine({ root, config }: Workspace): boolean {
  if (sharesItsKernel(config.system)) return false;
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
