/** The system calls that only init has a use for. */
import { checked, native } from './native';

export const MOUNT_FLAG = { readOnly: 1, noSuid: 2, noDevices: 4, noExec: 8, remount: 32 } as const;

const REBOOT_COMMAND = { reboot: 0x01234567, halt: 0xcdef0123, poweroff: 0x4321fedc, kexec: 0x45584543 } as const;
export type PowerAction = keyof typeof REBOOT_COMMAND;

export function mount(type: string, point: string, flags: number, options = ''): void {
  checked(native.mount(type, point, type, flags, options), `cannot mount ${point}`);
}

export function remountReadOnly(point: string): void {
  checked(native.mount('', point, '', MOUNT_FLAG.remount | MOUNT_FLAG.readOnly, ''), `cannot make ${point} read-only`);
}

/** Syncs first. In a PID namespace it ends only that. It returns only by throwing, or while the namespace is being ended. */
export function reboot(action: PowerAction): void {
  checked(native.reboot(REBOOT_COMMAND[action] | 0), `cannot ${action}`);
}
