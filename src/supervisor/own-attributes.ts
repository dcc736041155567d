import { openSync } from 'node:fs';
import type { Launch, ResourceLimit } from '../model/launch';
import { amountOf, attributesOf, namespacesOf, type Namespaces } from '../process/attributes';
import { close } from '../system/descriptors';
import { readLink, tolerant } from '../system/files';

/** What the supervisor's children get from it unasked, set against what a daemon's caller had. */
export class OwnAttributes {
  private readonly own = attributesOf(process.pid);
  private readonly limits = new Map(this.own.limits.map((limit) => [limit.name, limit]));
  private readonly namespaces = namespacesOf(process.pid);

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

  /** As near to the launch as can be had with no privilege. */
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

  /** The network namespace among those that were opened, if it is not the supervisor's. */
  networkOf({ net }: Namespaces = {}, opened: number[] = []): { identity: string; fd: number } | undefined {
    if (net === undefined || net === this.namespaces.net) return undefined;
    return { identity: net, fd: opened.find((fd) => readLink(`/proc/self/fd/${fd}`) === net) ?? -1 };
  }

  /** Opens those of them that are not the supervisor's, through a process in them. Undefined when it is in others. */
  openNamespaces(wanted: Namespaces = {}, pid?: number): number[] | undefined {
    const opened: number[] = [];
    for (const [kind, identity] of Object.entries(wanted)) {
      if (identity === undefined || identity === this.namespaces[kind]) continue;
      const path = `/proc/${pid}/ns/${kind}`;
      const fd = readLink(path) === identity ? tolerant(() => openSync(path, 'r')) : undefined;
      if (fd === undefined) return void opened.forEach(close);
      opened.push(fd);
    }
    return opened;
  }
}
