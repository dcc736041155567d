/** A service's cgroup settings, and their equivalents in the other version of cgroups. */
import { UserError } from './errors';
import type { AllowedDevice, Sandbox } from './sandbox';
import { VERSION_1_CONTROLLERS, type Service } from './service';

/** What a BPF program of a group in version 2 decides on: the use of devices, or packets that come in or go out. */
export type CgroupFilter =
  | { hook: 'devices'; allowed: AllowedDevice[]; isStrict: boolean }
  | { hook: 'in' | 'out'; allowed: string[]; denied: string[] };

export interface CgroupSetting {
  /** As the user wrote it, with its variable or key. */
  label: string;
  file: string;
  value: string;
  /** It is attached to the group, and no file is written. */
  filter?: CgroupFilter;
}

/** A setting as this machine takes it, and the group that it is written to. */
export interface CgroupLimit extends CgroupSetting {
  folder: string;
}

function filtersOf({ devicePolicy, deviceAllow, ipAddressAllow = [], ipAddressDeny }: Sandbox): CgroupSetting[] {
  const settings: CgroupSetting[] = [];
  const add = (key: string, filter: CgroupFilter) =>
    settings.push({ label: `sandbox: ${key}`, file: `cgroup.bpf.${filter.hook}`, value: '', filter });
  if (devicePolicy ?? deviceAllow) {
    const key = devicePolicy ? 'device policy' : 'device allow';
    add(key, { hook: 'devices', allowed: deviceAllow ?? [], isStrict: devicePolicy === 'strict' });
  }
  if (ipAddressDeny) {
    for (const hook of ['in', 'out'] as const)
      add('ip address deny', { hook, allowed: ipAddressAllow, denied: ipAddressDeny });
  }
  return settings;
}

const VERSION_1_SOURCES = VERSION_1_CONTROLLERS.map((controller) => ({
  controller,
  source: `rc_cgroup_${controller}` as const,
}));

const linesOf = (text?: string): string[] => text?.split('\n').filter((line) => /^\s*[^\s#]/.test(line)) ?? [];

/** In the order in which they are applied. */
export function cgroupSettingsOf({ settings, unit }: Pick<Service, 'settings' | 'unit'>): CgroupSetting[] {
  const parse = (source: string, line: string): CgroupSetting => {
    const [file = '', ...words] = line.trim().split(/\s+/);
    const label = `${source}: ${[file, ...words].join(' ')}`;
    if (!/^\w+(\.\w+)+$/.test(file) || words.length === 0)
      throw new UserError(`${label}: not a cgroup setting and its value`);
    return { label, file, value: words.join(' ') };
  };
  const ofVersion1 = VERSION_1_SOURCES.filter(({ source }) => settings[source]).flatMap(({ controller, source }) => {
    const text = linesOf(settings[source]).join(' ').trim();
    if (!text) return [];
    // Any value asks for accounting, and there is nothing to set but the counter.
    if (controller === 'cpuacct') return [{ label: source, file: 'cpuacct.usage', value: '0' }];
    return text.split(RegExp(`\\s+(?=${controller}\\.)`)).map((line) => parse(source, line));
  });
  return [
    ...ofVersion1,
    ...linesOf(settings.rc_cgroup_settings).map((line) => parse('rc_cgroup_settings', line)),
    ...linesOf(unit?.cgroup).map((line) => parse('cgroup', line)),
    ...(unit?.sandbox ? filtersOf(unit.sandbox) : []),
  ];
}

type Write = [file: string, value: string];
/** The last value that the service gives to one of these files. */
type Lookup = (...files: string[]) => string | undefined;

const THROTTLES = Object.entries({ rbps: 'read_bps', wbps: 'write_bps', riops: 'read_iops', wiops: 'write_iops' }).map(
  ([key, name]) => ({ key, file: `blkio.throttle.${name}_device` }),
);
const MEMORY_LIMITS = ['memory.max', 'memory.limit_in_bytes'];
/** Version 1 limits memory and swap together, and takes that sum only after the limit on memory. */
const SWAP_LIMITS = ['memory.swap.max', 'memory.memsw.limit_in_bytes'];
/** The default of cpu.shares is 1024, and that of cpu.weight 100. */
const SHARES_PER_WEIGHT = 10.24;

function bytesIn(size = 'max'): number {
  if (size === 'max' || size === '-1') return Infinity;
  const [, digits, unit = ''] = /^(\d+)([KMGT]?)$/.exec(size.toUpperCase()) ?? [];
  return Number(digits) * 1024 ** ['', 'K', 'M', 'G', 'T'].indexOf(unit);
}

function toVersion1(file: string, value: string, lookup: Lookup): Write[] | undefined {
  const amount = value === 'max' ? '-1' : value;
  const [first = '', ...rest] = value.split(' ');
  if (/^(memory|hugetlb\.\w+)\.max$/.test(file)) return [[file.replace(/max$/, 'limit_in_bytes'), amount]];
  switch (file) {
    case 'memory.low':
      return [['memory.soft_limit_in_bytes', amount]];
    case 'memory.swap.max': {
      const sum = bytesIn(lookup(...MEMORY_LIMITS)) + bytesIn(value);
      if (value === 'max') return [];
      return Number.isFinite(sum) ? [['memory.memsw.limit_in_bytes', String(sum)]] : undefined;
    }
    case 'cpu.weight':
      return [['cpu.shares', String(Math.round(Number(value) * SHARES_PER_WEIGHT))]];
    case 'cpu.max':
      return [
        ['cpu.cfs_period_us', rest.join(' ') || '100000'],
        ['cpu.cfs_quota_us', first === 'max' ? '-1' : first],
      ];
    case 'io.max': {
      const writes = rest.flatMap((word): Write[] => {
        const [name, rate] = word.split('=');
        const throttle = THROTTLES.find(({ key }) => key === name);
        return throttle ? [[throttle.file, `${first} ${rate === 'max' ? 0 : rate}`]] : [];
      });
      return writes.length > 0 && writes.length === rest.length ? writes : undefined;
    }
    default:
      return [[file, value]];
  }
}

function toVersion2(file: string, value: string, lookup: Lookup): Write[] | undefined {
  const orMax = (amount = '-1'): string => (amount === '-1' ? 'max' : amount);
  const throttle = THROTTLES.find((each) => each.file === file);
  if (throttle) return [['io.max', value.replace(/ 0$/, ' max').replace(' ', ` ${throttle.key}=`)]];
  if (/^(memory|hugetlb\.\w+)\.limit_in_bytes$/.test(file))
    return [[file.replace(/limit_in_bytes$/, 'max'), orMax(value)]];
  switch (file) {
    case 'memory.soft_limit_in_bytes':
      return [['memory.low', value === '-1' ? '0' : value]];
    case 'memory.memsw.limit_in_bytes': {
      const swap = bytesIn(value) - bytesIn(lookup(...MEMORY_LIMITS));
      if (value === '-1') return [];
      return swap >= 0 ? [['memory.swap.max', String(swap)]] : undefined;
    }
    case 'cpu.shares':
      return [['cpu.weight', String(Math.min(Math.max(Math.round(Number(value) / SHARES_PER_WEIGHT), 1), 10_000))]];
    case 'cpu.cfs_quota_us':
    case 'cpu.cfs_period_us':
      return [['cpu.max', `${orMax(lookup('cpu.cfs_quota_us'))} ${lookup('cpu.cfs_period_us') ?? 100_000}`]];
    case 'cpuacct.usage':
      return [];
    default:
      return /^(blkio|devices|net_cls|net_prio)\./.test(file) ? undefined : [[file, value]];
  }
}

/** `setting`, which is one of `all`, as that version takes it. A file with no other name there keeps its own. */
export function inVersion(version: 1 | 2, setting: CgroupSetting, all: CgroupSetting[]): CgroupSetting[] {
  if (setting.filter) return [setting];
  const { label } = setting;
  const lookup: Lookup = (...files) => all.findLast(({ file }) => files.includes(file))?.value;
  const writes = (version === 1 ? toVersion1 : toVersion2)(setting.file, setting.value, lookup);
  if (!writes) throw new UserError(`${label}: this machine uses cgroup v${version} for it, which has no equivalent`);
  return writes.map(([file, value]) => ({ label, file, value }));
}

export function withSwapLast(settings: CgroupSetting[]): CgroupSetting[] {
  return settings.toSorted((a, b) => Number(SWAP_LIMITS.includes(a.file)) - Number(SWAP_LIMITS.includes(b.file)));
}
