/**
 * The `max memory` key: restarts a service whose processes together use more. A command makes the restart, so the
 * service's hooks, its stop settings and `rolling` hold as in any other. A run without the key is never looked at.
 */
import { withEndedRun } from '../../model/crash-loop';
import { isExpected, messageOf } from '../../model/errors';
import { supervisedDaemonOf } from '../../model/state';
import type { Supervision } from '../../model/supervision';
import { formatBytes } from '../../report/measures';
import { every, sleep, type Cancel } from '../../system/clock';
import { proportionalBytes, residentBytes, withDescendants } from '../../system/memory';
import { secondsSince } from '../../system/processes';
import type { SupervisorContext } from '../context';
import type { DaemonControl } from '../respawn/daemon-control';
import type { Supervised } from '../respawn/supervised';
import { runLogged } from './file-watches';

const LOOK_MS = 1000;
/** Between a fork and its exec, a child may seem to have all of its parent's memory. So a second look must agree. */
const SECOND_LOOK_MS = 200;
/** A service that is too big from its launch, or cannot be restarted, is tried ever more seldom, down to this. */
const LONGEST_PAUSE_MS = 60_000;

interface Limited {
  supervised: Supervised;
  control: DaemonControl;
  maxBytes: number;
  /** The name that stands for all its copies. */
  group: string;
}

export class MemoryLimits {
  private readonly timers = new Map<DaemonControl, Cancel>();
  /** Copies tend to grow alike, and take turns so that the others go on serving. */
  private readonly busyGroups = new Set<string>();
  /** By service: how long it is left alone after its last restart, and until when. */
  private readonly pauses = new Map<string, { lengthMs: number; until: number }>();
  /** By service, during its restart: the short runs that the new run takes over, since such restarts make a crash loop. */
  private readonly shortRuns = new Map<string, number[]>();

  constructor(private readonly context: SupervisorContext) {}

  add(
    { service, copyOf: group = service, activation }: Supervision,
    supervised: Supervised,
    control: DaemonControl,
  ): void {
    const maxBytes = activation?.maxMemoryBytes;
    if (maxBytes === undefined) return;
    const shortRuns = this.shortRuns.get(service);
    if (shortRuns) control.reports.followsShortRuns(shortRuns);
    const look = (): void => void this.look({ supervised, control, maxBytes, group });
    this.timers.set(control, every(this.context.clock, LOOK_MS, look));
  }

  remove(control: DaemonControl): void {
    this.timers.get(control)?.();
    this.timers.delete(control);
  }

  private async look(limited: Limited): Promise<void> {
    const { context, busyGroups } = this;
    const { control, group } = limited;
    const pausedUntil = this.pauses.get(control.runId.service)?.until ?? 0;
    if (busyGroups.has(group) || context.clock.now() < pausedUntil) return;
    busyGroups.add(group);
    try {
      if (this.useAboveLimit(limited) === undefined) return;
      await sleep(context.clock, SECOND_LOOK_MS);
      const bytes = this.useAboveLimit(limited);
      if (bytes !== undefined) await this.restart(limited, bytes);
    } catch (error) {
      if (!isExpected(error)) throw error;
      this.pause(control.runId.service);
      if (this.timers.has(control)) context.warn(control.runId, `max memory: ${messageOf(error)}`);
    } finally {
      this.shortRuns.delete(control.runId.service);
      busyGroups.delete(group);
    }
  }

  /** What the run uses, if that is too much. A run that is being started, stopped or rolled is left to its command. */
  private useAboveLimit({ supervised, control, maxBytes }: Limited): number | undefined {
    const main = supervised.process;
    if (!main) return undefined;
    const pids = withDescendants(control.processes.tops(main).map(({ pid }) => pid));
    const sumOf = (measure: (pid: number) => number): number => pids.reduce((sum, pid) => sum + measure(pid), 0);
    if (sumOf(residentBytes) <= maxBytes) return undefined;
    const { state, lock, daemons } = this.context.store.get(control.runId.service);
    if (state !== 'started' || lock || supervisedDaemonOf(daemons)?.run !== control.runId.token) return undefined;
    const bytes = sumOf(proportionalBytes);
    return bytes > maxBytes ? bytes : undefined;
  }

  private async restart(limited: Limited, bytes: number): Promise<void> {
    const { control, maxBytes } = limited;
    const { context } = this;
    const { service, token } = control.runId;
    const { callerEnv = {}, restartDependents } = context.files.load(control.runId) ?? {};
    const cause = `it used ${formatBytes(bytes)}, more than its max memory of ${formatBytes(maxBytes)}`;
    context.log(service, `${cause}; restarting it`);
    const argv = ['restart-oversized', service, token, cause, restartDependents ? 'dependents' : 'alone'];
    this.shortRuns.set(service, this.shortRunsWith(limited));
    await runLogged(context, argv, callerEnv, service, (launch) => control.spawner.spawnCommand(launch));
    this.pause(service);
    if (this.useAboveLimit(limited)) context.warn(control.runId, `${cause}, and could not be restarted`);
  }

  /** The short runs on record, and the one that is about to be ended. */
  private shortRunsWith({ supervised, control }: Limited): number[] {
    const earlier = supervisedDaemonOf(this.context.store.get(control.runId.service).daemons)?.shortRuns;
    const lastedMs = supervised.process ? 1000 * secondsSince()(supervised.process) : 0;
    return withEndedRun(earlier, lastedMs, false);
  }

  private pause(service: string): void {
    const now = this.context.clock.now();
    const last = this.pauses.get(service);
    const isRepeat = last !== undefined && now < last.until + LONGEST_PAUSE_MS;
    const lengthMs = isRepeat ? Math.min(2 * last.lengthMs, LONGEST_PAUSE_MS) : LOOK_MS;
    this.pauses.set(service, { lengthMs, until: now + lengthMs });
  }
}
