import type { Capabilities } from '../model/launch';
import { refuse, splitList } from './scalars';
import { didYouMean } from './suggest';

/** By number, as in <linux/capability.h>. */
// prettier-ignore
const NAMES = [
  'chown', 'dac_override', 'dac_read_search', 'fowner', 'fsetid', 'kill', 'setgid', 'setuid',
  'setpcap', 'linux_immutable', 'net_bind_service', 'net_broadcast', 'net_admin', 'net_raw', 'ipc_lock', 'ipc_owner',
  'sys_module', 'sys_rawio', 'sys_chroot', 'sys_ptrace', 'sys_pacct', 'sys_admin', 'sys_boot', 'sys_nice',
  'sys_resource', 'sys_time', 'sys_tty_config', 'mknod', 'lease', 'audit_write', 'audit_control', 'setfcap',
  'mac_override', 'mac_admin', 'syslog', 'wake_alarm', 'block_suspend', 'audit_read', 'perfmon', 'bpf',
  'checkpoint_restore',
].map((name) => `cap_${name}`);

/** The kernel's sets are 64 bits wide. A number names a capability that is newer than the table. */
const HIGHEST = 63;

/**
 * libcap's IAB text: a name alone or after `%` is inheritable, after `^` ambient (and so inheritable too),
 * and after `!` dropped from the bounding set. Prefixes combine.
 */
export function parseCapabilities(text: string): Capabilities {
  const inheritable = new Set<number>();
  const ambient = new Set<number>();
  const blocked = new Set<number>();
  for (const item of splitList(text)) {
    const name = item.replace(/^[%^!]+/, '');
    const prefixes = item.slice(0, item.length - name.length);
    const capability = capabilityNumber(name);
    if (prefixes === '' || /[%^]/.test(prefixes)) inheritable.add(capability);
    if (prefixes.includes('^')) ambient.add(capability);
    if (prefixes.includes('!')) blocked.add(capability);
  }
  const sorted = (set: Set<number>) => [...set].sort((a, b) => a - b);
  return { inheritable: sorted(inheritable), ambient: sorted(ambient), blocked: sorted(blocked) };
}

export function capabilityNumber(name: string): number {
  if (/^\d+$/.test(name) && Number(name) <= HIGHEST) return Number(name);
  const fullName = name.toLowerCase().replace(/^(cap_)?/, 'cap_');
  if (NAMES.includes(fullName)) return NAMES.indexOf(fullName);
  return refuse(name, `is not a capability${didYouMean(fullName, NAMES) || ': see capabilities(7)'}`);
}

/** A bit mask as C writes it: decimal, `0x` hexadecimal or `0` octal. */
export function parseSecureBits(text: string): number {
  const word = text.trim();
  const bits = /^(0x[\da-f]+|0[0-7]*|[1-9]\d*)$/i.test(word) ? Number(word.replace(/^0(?=\d)/, '0o')) : NaN;
  if (bits <= 0x7fffffff) return bits;
  return refuse(text, 'is not a mask of secure bits: write a number such as 47, 0x2f or 057');
}
