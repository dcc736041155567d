/** Reads the services again and again, at a cost that depends on the screen and on what has changed. */
import { Workspace } from '../catalog/workspace';
import { inspect, type Inspection } from '../insight/inspection';
import { Journal } from '../insight/journal';
import { notableServices, statusesOf } from '../insight/status';
import { UserError } from '../model/errors';
import { StatusReader } from '../query/status-reader';
import type { ServiceStatus } from '../report/service-status';
import type { Root } from '../roots/root';
import type { Store } from '../store/records/store';
import type { Clock } from '../system/clock';
import { exists } from '../system/files';
import { liveProcess, secondsSince } from '../system/processes';
import type { Service } from './state';

/** While nothing happens, the services' files and the history are read again this seldom. */
const SURVEY_MS = 20_000;
/** Some changes make no event, such as the end of a crash loop. Off the screen they show after this long. */
const OLDEST_MS = 60_000;
/** Processor time comes in hundredths of a second, so a shorter span gives no fair share. */
const SHORTEST_SPAN_MS = 1000;

interface Survey {
  inspection: Inspection;
  names: string[];
  at: number;
}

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
  private readonly changed = new Set<string>();
  private survey?: Survey;

  /** `store` is for the owner alone, and stays open. */
  constructor(
    private readonly root: Root,
    private readonly clock: Clock,
    private readonly store?: Store,
  ) {}

  noteChange(service: string): void {
    this.changed.add(service);
  }

  /** Every service. Those that are `shown` are read afresh, and so are those that are new, changed or old. */
  async read(shown: string[], warn: (message: string) => void): Promise<Service[]> {
    // Using the store would make the folder of a deleted project anew.
    if (this.store && !exists(this.root.secret)) throw new UserError(`${this.root.run} has been removed`);
    const now = this.clock.now();
    if (!this.survey || this.changed.size > 0 || now - this.survey.at > SURVEY_MS)
      this.survey = await this.surveyed(warn);
    const { inspection, names } = this.survey;
    const wanted = new Set([...shown, ...this.changed]);
    const isDue = (name: string): boolean =>
      wanted.has(name) || now - (this.readings.get(name)?.at ?? -Infinity) > OLDEST_MS;
    const statuses = new StatusReader(inspection.workspace);
    for (const status of statusesOf({ ...inspection, statuses }, names.filter(isDue), 0)) this.keep(status, now);
    this.changed.clear();
    return names.flatMap((name) => this.readings.get(name)?.service ?? []);
  }

  /** A workspace and a journal remember what they have read, so each survey has new ones. */
  private surveyed(warn: (message: string) => void): Promise<Survey> {
    const workspace = new Workspace(this.root, this.clock);
    const journal = this.store && new Journal(workspace, this.store);
    return inspect(workspace, warn, (seen) => ({
      inspection: { ...seen, journal },
      names: namesIn(seen),
      at: this.clock.now(),
    }));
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
