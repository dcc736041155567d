/** rc_ulimit, for a service that has no shell to hand it to. */
import { UserError } from '../model/errors';
import type { LimitName, ResourceLimit } from '../model/launch';
import { splitWords } from '../model/patterns';

/** Each flag's limit, and how many bytes one of its units is. A block has POSIX's size. */
const FLAGS: Record<string, [LimitName, bigint] | undefined> = {
  c: ['core', 512n],
  d: ['data', 1024n],
  e: ['nice', 1n],
  f: ['fsize', 512n],
  i: ['sigpending', 1n],
  l: ['memlock', 1024n],
  m: ['rss', 1024n],
  n: ['nofile', 1n],
  p: ['nproc', 1n],
  q: ['msgqueue', 1n],
  r: ['rtprio', 1n],
  s: ['stack', 1024n],
  t: ['cpu', 1n],
  u: ['nproc', 1n],
  v: ['as', 1024n],
  x: ['locks', 1n],
};

function exceeds(soft: string, hard: string): boolean {
  return hard !== 'unlimited' && (soft === 'unlimited' || BigInt(soft) > BigInt(hard));
}

/**
 * The limits that the text changes. With -S or -H alone, the other half comes from `present` and moves only if it must.
 */
export function parseUlimit(text: string, present: ResourceLimit[]): ResourceLimit[] {
  const changed = new Map<LimitName, ResourceLimit>();
  const rest = splitWords(text)
    .join('')
    .replace(/(?:-([SH])-?|-)([a-z])(unlimited|\d+)/g, (all, half: string | undefined, flag: string, given: string) => {
      const [name, unit = 1n] = FLAGS[flag] ?? [];
      const limit = name && (changed.get(name) ?? present.find((each) => each.name === name));
      if (!limit) return all;
      const amount = given === 'unlimited' ? given : String(BigInt(given) * unit);
      const [soft, hard] = [half === 'H' ? limit.soft : amount, half === 'S' ? limit.hard : amount];
      changed.set(name, exceeds(soft, hard) ? { name, soft: amount, hard: amount } : { name, soft, hard });
      return '';
    });
  if (rest) throw new UserError(`rc_ulimit: \`${text}' is not a list of limits such as "-n 4096 -c unlimited"`);
  return [...changed.values()];
}
