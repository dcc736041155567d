/** Attaches a sandbox's filters for devices and IP addresses to a cgroup. A new one replaces the one of its kind. */
import type { CgroupFilter } from '../model/cgroup-settings';
import type { AllowedDevice } from '../model/sandbox';
import { addressFilter } from '../sandbox/address-filter';
import { PSEUDO_DEVICES, deviceFilter, rulesForDrivers, type DeviceRule } from '../sandbox/device-filter';
import { encodeOperations, type Operation } from '../sandbox/ebpf';
import { closing } from './descriptors';
import { readProcBytes, statOf } from './files';
import { checked, native } from './native';

/** The kernel's numbers for each kind of program, and for the place at which it runs. */
const HOOKS = {
  devices: { program: 15, place: 6 },
  in: { program: 8, place: 0 },
  out: { program: 8, place: 1 },
};

/** A device that is not there now allows nothing. */
function rulesFor({ device, access }: AllowedDevice): DeviceRule[] {
  if (!device.startsWith('/')) return rulesForDrivers(device, access, readProcBytes('/proc/devices').toString());
  const [, type, major, minor] = /^\/dev\/(char|block)\/(\d+):(\d+)$/.exec(device) ?? [];
  if (type === 'char' || type === 'block') return [{ type, major: Number(major), minor: Number(minor), access }];
  const node = statOf(device);
  if (!node?.isCharacterDevice() && !node?.isBlockDevice()) return [];
  const numbers = { major: (node.rdev >>> 8) & 0xfff, minor: (node.rdev & 0xff) | ((node.rdev >>> 12) & 0xfff00) };
  return [{ type: node.isBlockDevice() ? 'block' : 'char', ...numbers, access }];
}

function programOf(filter: CgroupFilter): Operation[] {
  if (filter.hook !== 'devices') return addressFilter(filter.hook, filter.allowed, filter.denied);
  return deviceFilter([...(filter.isStrict ? [] : PSEUDO_DEVICES), ...filter.allowed.flatMap(rulesFor)]);
}

export function attachFilter(folder: string, filter: CgroupFilter): void {
  const { program, place } = HOOKS[filter.hook];
  const loaded = native.loadBpf(program, encodeOperations(programOf(filter)));
  closing(checked(loaded, 'the kernel refuses its BPF program'), (fd) =>
    checked(native.attachBpf(folder, place, fd), `cannot attach its BPF program to ${folder}`),
  );
}

export function detachFilter(folder: string, { hook }: CgroupFilter): void {
  checked(native.attachBpf(folder, HOOKS[hook].place, -1), `cannot detach a BPF program from ${folder}`);
}
