/** The program that decides which devices the processes of a cgroup may open and make. */
import { patternMatcher } from '../model/patterns';
import { REGISTER, ifAll, verdict, type Operation } from './ebpf';

export interface DeviceRule {
  type: 'block' | 'char';
  major: number;
  /** Unset, it means every device of that driver. */
  minor?: number;
  /** Of the letters r, w and m. */
  access: string;
}

/** In struct bpf_cgroup_dev_ctx. Its first word has the type in the lower half, and the access in the upper. */
const OFFSET = { request: 0, major: 4, minor: 8 };
const TYPE = { block: 1, char: 2 };
const ACCESS = { m: 1 << 16, r: 2 << 16, w: 4 << 16 };

const pseudoDevice = (major: number, minor: number): DeviceRule => ({ type: 'char', major, minor, access: 'rwm' });

/** null, zero, full, random and urandom; tty and ptmx; and the pseudo-terminals. */
export const PSEUDO_DEVICES: DeviceRule[] = [
  ...[3, 5, 7, 8, 9].map((minor) => pseudoDevice(1, minor)),
  ...[0, 2].map((minor) => pseudoDevice(5, minor)),
  { type: 'char', major: 136, access: 'rw' },
];

/** The rules for `char-NAME` or `block-NAME`, where NAME is a pattern for the drivers that /proc/devices lists. */
export function rulesForDrivers(group: string, access: string, procDevices: string): DeviceRule[] {
  const type = group.startsWith('block-') ? 'block' : 'char';
  const matches = patternMatcher(group.slice(type.length + 1));
  const [characters = '', blocks = ''] = procDevices.split('Block devices:');
  const drivers = [...(type === 'block' ? blocks : characters).matchAll(/^ *(\d+) (.+)$/gm)];
  return drivers
    .filter(([, , name = '']) => matches(name))
    .map(([, major]) => ({ type, major: Number(major), access }));
}

export function deviceFilter(allowed: DeviceRule[]): Operation[] {
  const word = (offset: number, value: number, mask = -1) => ({ base: REGISTER.argument, offset, mask, value });
  const rules = allowed.flatMap(({ type, major, minor, access }) => {
    const granted = Object.entries(ACCESS).reduce(
      (bits, [letter, bit]) => (access.includes(letter) ? bits | bit : bits),
      0,
    );
    const tests = [word(OFFSET.request, TYPE[type], ~granted), word(OFFSET.major, major)];
    if (minor !== undefined) tests.push(word(OFFSET.minor, minor));
    return ifAll(tests, verdict(true));
  });
  return [...rules, ...verdict(false)];
}
