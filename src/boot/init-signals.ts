/** What a signal to PID 1 asks for. */
import { constants } from 'node:os';
import { exists, lstatOf } from '../system/files';
import type { PowerAction } from '../system/machine';

const { SIGINT, SIGQUIT, SIGTERM, SIGPWR, SIGUSR1, SIGUSR2 } = constants.signals;
/** SIGRTMIN+3, as glibc counts and as musl does. Images that were made for systemd set it, and LXC sends it. */
const SIGRTMIN_3 = [37, 38];

export const CONTAINER_STOP_SIGNALS: number[] = [SIGINT, SIGQUIT, SIGTERM, SIGPWR, ...SIGRTMIN_3];

/** systemd has a telinit too, but its halt is a link. */
function isSysvinitInstalled(): boolean {
  return exists('/sbin/telinit') && (lstatOf('/sbin/halt')?.isFile() ?? false);
}

/** The signals that busybox's reboot, poweroff and halt send. */
export function busyboxAction(signal: number): PowerAction | undefined {
  if (signal === SIGTERM) return 'reboot';
  if (signal === SIGUSR2) return 'poweroff';
  // To sysvinit it means "open /run/initctl again", and Debian sends it whenever that package is upgraded.
  if (signal === SIGUSR1 && !isSysvinitInstalled()) return 'halt';
  return undefined;
}

export function machineAction(signal: number): PowerAction | undefined {
  // Ctrl-Alt-Del.
  if (signal === SIGINT) return 'reboot';
  if (signal === SIGPWR) return 'poweroff';
  return busyboxAction(signal);
}
