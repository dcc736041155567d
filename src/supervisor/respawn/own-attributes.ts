import type { Launch, ResourceLimit } from '../../model/launch';
import type { Origin } from '../../model/supervision';
import { ownAttributes } from '../../process/attributes';

/** Compares what the supervisor's children inherit with what a daemon is to have. */
export class OwnAttributes {
  readonly own = ownAttributes();
  private readonly limits = new Map(this.own.limits.map((limit) => [limit.name, limit]));

  /** Whether a child of the supervisor has what a child of that caller would. */
  matches({ inherited, cgroup = this.own.cgroup }: Origin): boolean {
    return inherited === this.own.inherited && cgroup === this.own.cgroup;
  }

  hasViewOf({ files, network }: Origin): boolean {
    return files === this.own.files && network === this.own.network;
  }

  /** What the supervisor has too needs no system call, nor the right to make it. */
  withoutRedundant(launch: Launch): Launch {
    const { limits, own } = this;
    const differs = ({ name, soft, hard }: ResourceLimit): boolean =>
      limits.get(name)?.soft !== soft || limits.get(name)?.hard !== hard;
    return {
      ...launch,
      limits: launch.limits?.filter(differs),
      nice: launch.nice === own.nice ? undefined : launch.nice,
      oomScoreAdjust: launch.oomScoreAdjust === own.oomScoreAdjust ? undefined : launch.oomScoreAdjust,
    };
  }
}
