import { openSync } from 'node:fs';
import type { Launch, ResourceLimit } from '../../model/launch';
import type { Origin } from '../../model/supervision';
import { amountOf, ownAttributes } from '../../process/attributes';
import { close } from '../../system/descriptors';
import { ifPresent, readLink } from '../../system/files';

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

  /** For a daemon with no launcher: as near to the launch as can be had with no privilege. */
  withinReach(launch: Launch): Launch {
    const lowered = ({ name, soft, hard }: ResourceLimit): ResourceLimit => {
      const most = this.limits.get(name)?.hard ?? hard;
      const capped = (amount: string): string => (amountOf(amount) > amountOf(most) ? most : amount);
      return { name, soft: capped(soft), hard: capped(hard) };
    };
    const atLeast = (wanted: number | undefined, own = 0): number | undefined =>
      wanted !== undefined && wanted > own ? wanted : undefined;
    return {
      ...launch,
      limits: launch.limits?.map(lowered),
      nice: atLeast(launch.nice, this.own.nice),
      oomScoreAdjust: atLeast(launch.oomScoreAdjust, this.own.oomScoreAdjust),
    };
  }

  /** Opens those of them that are not the supervisor's, through a process in them. Undefined when it is in others. */
  openNamespaces(wanted: Record<string, string | undefined> = {}, pid?: number): number[] | undefined {
    const opened: number[] = [];
    for (const [kind, identity] of Object.entries(wanted)) {
      if (identity === undefined || identity === readLink(`/proc/self/ns/${kind}`)) continue;
      const path = `/proc/${pid}/ns/${kind}`;
      const fd = readLink(path) === identity ? ifPresent(path, () => openSync(path, 'r')) : undefined;
      if (fd === undefined) return void opened.forEach(close);
      opened.push(fd);
    }
    return opened;
  }
}
