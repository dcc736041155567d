/** The system calls that only init and the boot's helpers use. */
import { withFile } from './files';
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

export function setTime(milliseconds: number): void {
  checked(native.setTime(Math.floor(milliseconds)), 'cannot set the clock');
}

/** Mixes the seed into the kernel's generator, which counts `creditedBits` of it as entropy. */
export function addEntropy(seed: Buffer, creditedBits: number): void {
  const poolInfo = Buffer.concat([Buffer.from(Int32Array.of(creditedBits, seed.length).buffer), seed]);
  withFile('/dev/urandom', 'r', (fd) => checked(native.addEntropy(fd, poolInfo), 'cannot seed the generator'));
}

/** In a PID namespace it ends only that. It returns only by throwing, or while the namespace is being ended. */
export function reboot(action: PowerAction, syncsFirst = true): void {
  checked(native.reboot(REBOOT_COMMAND[action] | 0, Number(syncsFirst)), `cannot ${action}`);
}
