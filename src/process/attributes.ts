/** A supervised daemon is not its caller's child, so what a child would inherit is written down for the supervisor. */
import type { Launch, ResourceLimit } from '../model/launch';
import { readLink, readOptional } from '../system/files';
import { limitsOf } from '../system/limits';
import { inspect } from '../system/processes';
import { ownUid } from '../system/users';

/** Each one's identity, such as `net:[4026531840]`, by its kind. */
export type Namespaces = Record<string, string | undefined>;

export interface ProcessAttributes {
  limits: ResourceLimit[];
  nice?: number;
  oomScoreAdjust: number;
}

export function attributesOf(pid: number): ProcessAttributes {
  return {
    limits: limitsOf(pid),
    nice: inspect(pid)?.nice,
    oomScoreAdjust: Number(readOptional(`/proc/${pid}/oom_score_adj`) ?? 0),
  };
}

/** In the order of joining. Sessions of one user often differ in their mounts, and only root could join those. */
export function namespacesOf(pid: number): Namespaces {
  const kinds = ['net', 'uts', 'ipc', ...(ownUid() === 0 ? ['mnt'] : [])];
  return Object.fromEntries(kinds.map((kind) => [kind, readLink(`/proc/${pid}/ns/${kind}`)]));
}

/** What the launch sets itself stays. */
export function withAttributes(launch: Launch, { limits, nice, oomScoreAdjust }: ProcessAttributes): Launch {
  const own = launch.limits ?? [];
  return {
    ...launch,
    limits: [...limits.filter(({ name }) => !own.some((limit) => limit.name === name)), ...own],
    nice: launch.nice ?? nice,
    oomScoreAdjust: launch.oomScoreAdjust ?? oomScoreAdjust,
  };
}

export const amountOf = (limit: string | undefined): number => (limit === 'unlimited' ? Infinity : Number(limit));

/** Whether `one` can give a child something that `other` could give only by privilege. */
export function outranks(one: ProcessAttributes, other: ProcessAttributes): boolean {
  const isHigher = ({ name, hard }: ResourceLimit): boolean =>
    amountOf(hard) > amountOf(other.limits.find((limit) => limit.name === name)?.hard);
  return (one.nice ?? 0) < (other.nice ?? 0) || one.oomScoreAdjust < other.oomScoreAdjust || one.limits.some(isHigher);
}
