import type { Launch, ResourceLimit } from '../model/launch';
import { readOptional } from '../system/files';
import { limitsOf } from '../system/limits';
import { inspect } from '../system/processes';

let own: { limits: Map<string, ResourceLimit>; nice?: number; oomScoreAdjust: number } | undefined;

/** A launch carries all that its script had. What the supervisor has too needs no system call, nor the right to make it. */
export function withoutRedundant(launch: Launch): Launch {
  const { limits, nice, oomScoreAdjust } = (own ??= {
    limits: new Map(limitsOf(0).map((limit) => [limit.name, limit])),
    nice: inspect(process.pid)?.nice,
    oomScoreAdjust: Number(readOptional('/proc/self/oom_score_adj') ?? 0),
  });
  const differs = ({ name, soft, hard }: ResourceLimit): boolean =>
    limits.get(name)?.soft !== soft || limits.get(name)?.hard !== hard;
  return {
    ...launch,
    limits: launch.limits?.filter(differs),
    nice: launch.nice === nice ? undefined : launch.nice,
    oomScoreAdjust: launch.oomScoreAdjust === oomScoreAdjust ? undefined : launch.oomScoreAdjust,
  };
}
