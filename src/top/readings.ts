/** Reads the services again and again, at a cost that depends on the screen and on what has changed. */
import { Workspace } from '../catalog/workspace';
import { inspect, type Inspection } from '../insight/inspection';
import { notableServices, statusesOf } from '../insight/status';
import type { ServiceStatus } from '../report/service-status';
import type { Root } from '../roots/root';
import type { Clock } from '../system/clock';
import { liveProcess, secondsSince } from '../system/processes';
import type { Service } from './state';

/** Some changes make no event, such as the end of a crash loop. Off the screen they show after this long. */
const OLDEST_MS = 60_000;
/** Processor time comes in hundredths of a second, so a shorter span gives no fair share. */
const SHORTEST_SPAN_MS = 1000;

interface Reading {
  service: Service;
  at: number;
  /** Where the span of the next `load` begins. */
  span: { began: number; cpuSeconds: number | null };
}

/** Stopped ones too, so that they can be started. */
function namesIn(inspection: Inspection): string[] {
  const defined = [...inspection.services.values()].filter(({ format }) => format !== 'unknown');
  return [...new Set([...defined.map(({ name }) => name), ...notableServices(inspection)])].sort();
}

function upSinceOf({ pid, state, since, problem }: ServiceStatus, now: number): number | null {
  const main = pid === null ? undefined : liveProcess(pid);
  if (main && !main.isHidden) return now - secondsSince()(main) * 1000;
  return state === 'started' && problem !== 'crash loop' && since !== null ? Date.parse(since) : null;
}

export class Readings {
  private readonly readings = new Map<string, Reading>();
  private readonly outdated = new Set<string>();

  constructor(
    private readonly root: Root,
    private readonly clock: Clock,
  ) {}

  outdate(names: string[]): void {
    for (const name of names) this.outdated.add(name);
  }

  /** Every service. Those that are new, outdated or old are read afresh. */
  read(warn: (message: string) => void): Promise<Service[]> {
    const asked = [...this.outdated];
    this.outdated.clear();
    // A workspace remembers the files that it has seen.
    return inspect(new Workspace(this.root, this.clock), warn, (inspection) => {
      const [names, wanted, now] = [namesIn(inspection), new Set(asked), this.clock.now()];
      const isDue = (name: string): boolean =>
        wanted.has(name) || now - (this.readings.get(name)?.at ?? -Infinity) > OLDEST_MS;
      for (const status of statusesOf(inspection, names.filter(isDue), 0)) this.keep(status, now);
      return names.flatMap((name) => this.readings.get(name)?.service ?? []);
    }).catch((error: unknown) => {
      this.outdate(asked);
      throw error;
    });
  }

  private keep(status: ServiceStatus, at: number): void {
    const { name, pid, cpuSeconds } = status;
    const known = this.readings.get(name);
    const earlier = known?.service.pid === pid ? known : undefined;
    let span = { began: at, cpuSeconds };
    let load: number | null = null;
    if (earlier && at - earlier.span.began < SHORTEST_SPAN_MS) {
      span = earlier.span;
      load = earlier.service.load;
    } else if (earlier && earlier.span.cpuSeconds !== null && cpuSeconds !== null) {
      load = (Math.max(0, cpuSeconds - earlier.span.cpuSeconds) * 1000) / (at - earlier.span.began);
    }
    this.readings.set(name, { service: { ...status, upSince: upSinceOf(status, this.clock.wall()), load }, at, span });
  }
}
