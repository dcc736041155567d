/** How far this process may raise a child's limits and priorities. */
import type { ResourceLimit } from '../model/launch';
import { readOptional } from './files';
import { limitOf } from './limits';
import { os } from './os';
import { hasStatusBit } from './processes';

const CAP_SYS_NICE = 23;
const CAP_SYS_RESOURCE = 24;

/** A capability that is held only inside a user namespace raises nothing. */
function hasCapability(capability: number): boolean {
  const isOutermost = /^\s*0\s+0\s+4294967295\s*$/.test(readOptional('/proc/self/uid_map') ?? '0 0 4294967295');
  return isOutermost && hasStatusBit('self', 'CapEff', capability);
}

function lower(a: string, b: string): string {
  return a === 'unlimited' || (b !== 'unlimited' && BigInt(b) < BigInt(a)) ? b : a;
}

export function nearestLimit({ name, soft, hard }: ResourceLimit): ResourceLimit {
  const own = hasCapability(CAP_SYS_RESOURCE) ? undefined : limitOf(0, name)?.hard;
  const kernels = name === 'nofile' ? readOptional('/proc/sys/fs/nr_open')?.trim() : undefined;
  const highest = lower(own ?? 'unlimited', kernels ?? 'unlimited');
  return { name, soft: lower(soft, highest), hard: lower(hard, highest) };
}

export function nearestNice(nice: number): number {
  if (hasCapability(CAP_SYS_NICE)) return nice;
  const granted = limitOf(0, 'nice')?.soft ?? '0';
  return granted === 'unlimited' ? nice : Math.max(nice, Math.min(os().getPriority(), 20 - Number(granted)));
}

export function nearestOomScore(score: number): number {
  return hasCapability(CAP_SYS_RESOURCE)
    ? score
    : Math.max(score, Number(readOptional('/proc/self/oom_score_adj') ?? 0));
}

/** The numbers of all that this kernel has. */
export function allCapabilities(): number[] {
  const last = Number(readOptional('/proc/sys/kernel/cap_last_cap') ?? 40);
  return Array.from({ length: last + 1 }, (_, number) => number);
}
