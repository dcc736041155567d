/** Resource limits, and the settings of systemd.resource-control(5) that are one file of a cgroup. */
import { parseInteger, refuse } from '../formats/scalars';
import { parseSize, parseTimeSpan } from './systemd/quantities';
import { LIMIT_NAMES, type LimitName } from '../model/launch';
import type { Conversion, Found } from './conversion';

function amountOf(name: LimitName, text: string): string {
  if (text === 'infinity') return 'unlimited';
  if (name === 'cpu') return String(Math.ceil(parseTimeSpan(text) / 1000));
  if (name === 'rttime') return String(Math.round(parseTimeSpan(text, 'us') * 1000));
  // With a sign it is a nice level, and without one the kernel's own 20 minus that.
  return name === 'nice' && /^[+-]/.test(text) ? String(20 - parseInteger(text, -20, 19)) : parseSize(text);
}

/** systemd writes soft:hard, and we write hard:soft. */
function limitOf(name: LimitName, text: string): string {
  const [soft = '', hard = soft, ...more] = text.split(':').map((half) => amountOf(name, half));
  const isOrdered = hard === 'unlimited' || (soft !== 'unlimited' && BigInt(soft) <= BigInt(hard));
  if (more.length > 0 || !isOrdered) refuse(text, 'is not a limit: write SOFT:HARD, the lower first');
  return soft === hard ? hard : `${hard}:${soft}`;
}

const orMax = (parse: (text: string) => string) => (text: string) => (text === 'infinity' ? 'max' : parse(text));
const weight = (text: string): string => (text === 'idle' ? '1' : String(parseInteger(text, 1, 10_000)));

function cpuQuota(text: string): string {
  if (!/^\d+(\.\d+)?%$/.test(text)) refuse(text, 'is not a percentage: write one such as 50%');
  return `${Math.max(1000, Math.round(parseFloat(text) * 1000))} 100000`;
}

const cpuList = (text: string): string => text.split(/[\s,]+/).join(',');

const CONTROL_FILES: [settings: string[], file: string, convert: (text: string) => string][] = [
  [['MemoryMax', 'MemoryLimit'], 'memory.max', orMax(parseSize)],
  [['MemoryHigh'], 'memory.high', orMax(parseSize)],
  [['MemoryLow'], 'memory.low', orMax(parseSize)],
  [['MemoryMin'], 'memory.min', orMax(parseSize)],
  [['MemorySwapMax'], 'memory.swap.max', orMax(parseSize)],
  [['TasksMax'], 'pids.max', orMax(parseSize)],
  [['CPUQuota'], 'cpu.max', cpuQuota],
  [['CPUWeight'], 'cpu.weight', weight],
  [['IOWeight'], 'io.weight', weight],
  [['AllowedCPUs'], 'cpuset.cpus', cpuList],
];

export function convertResources(conversion: Conversion): void {
  const put = (key: 'rlimits' | 'cgroup', name: string, { value, setting }: Found<string>): void => {
    const earlier = conversion.keys.get(key);
    conversion.set(key, { ...(earlier?.value as object), [name]: value }, earlier?.source ?? setting);
  };
  for (const name of LIMIT_NAMES) {
    const found = conversion.last('Service', `Limit${name.toUpperCase()}`, (text) => limitOf(name, text));
    if (found) put('rlimits', name, found);
  }
  // systemd settles for what it is allowed, where we would fail the start.
  if ((['rlimits', 'nice', 'oom score adjust'] as const).some((key) => conversion.keys.has(key)))
    conversion.set('clamp limits', 'yes');
  for (const [settings, file, convert] of CONTROL_FILES) {
    const isShare = (text: string): boolean => text.endsWith('%') && file !== 'cpu.max';
    const found = conversion.last('Service', settings, (text) => (isShare(text) ? text : convert(text)));
    if (found && isShare(found.value)) conversion.dropped(found.setting, `give ${file} an amount under cgroup`);
    // No limit is the default.
    else if (found && !(found.value === 'max' && /max|high/.test(file))) put('cgroup', file, found);
  }
}
