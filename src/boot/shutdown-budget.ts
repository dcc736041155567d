/**
 * Shares the time of a shutdown out among the stops, so that one which hangs leaves time for those after it.
 *
 * While other services wait for their turn, a stop gets half of the time that is left, and is then killed. Each service
 * that has been killed halves the share of the next ones again, except those that it depends on: any number of stubborn
 * workers thus leave a good part of the time to their database. No share is less than an equal one.
 *
 * A container with no setting only guesses at its deadline. There a service with a stop time of its own is waited for.
 */
import { lastCatalog } from '../catalog/catalog';
import type { Workspace } from '../catalog/workspace';
import { trace } from '../deptree/queries';
import { messageOf } from '../model/errors';
import type { Service } from '../model/service';
import type { ServiceRecord } from '../model/state';
import { EventFeed } from '../query/event-feed';
import { HistorySource } from '../query/event-sources';
import { StatusReader } from '../query/status-reader';
import type { Terminal } from '../report/terminal';
import { openStore } from '../store/open-store';
import type { Store } from '../store/records/store';
import type { Cancel } from '../system/clock';
import { bestEffort, readOptional } from '../system/files';
import { killDaemons, killScript } from './killing';

/** Once its daemons are killed, a script has at most this long to notice and finish. */
const SCRIPT_GRACE_MS = 1000;

/** `killed` counts only the services that do not depend on this one. */
function shareOf(leftMs: number, waiting: number, killed: number): number {
  return Math.max(leftMs / 2 ** (killed + 1), leftMs / (waiting + 1));
}

export class ShutdownBudget {
  private readonly store: Store;
  private readonly feed: EventFeed;
  private readonly timers = new Map<string, Cancel>();
  /** For each service that was killed, those that it depends on. */
  private readonly killed: Set<string>[] = [];
  /** Set when the deadline is a guess: the time that there was until then. */
  private guessedMs?: number;
  /** The services that are being waited for beyond their share. */
  private readonly overdue = new Set<string>();
  private catalog?: Map<string, Service>;

  constructor(
    private readonly workspace: Workspace,
    private readonly terminal: Terminal,
    private deadline: number,
  ) {
    const { root, clock } = workspace;
    this.store = openStore(root, terminal.warn);
    this.feed = new EventFeed(new HistorySource(root, this.store, clock), clock, (events) => {
      for (const { service, kind } of events)
        if (['stopping', 'stopped', 'stop failed'].includes(kind)) this.allot(service);
    });
    // Another command, or the child of an earlier init process, may have begun these.
    for (const { name } of this.store.all()) this.allot(name);
  }

  /** Shares the time out anew, for a deadline that is a guess. */
  hurry(deadline: number): void {
    this.deadline = deadline;
    this.guessedMs = deadline - this.workspace.clock.now();
    for (const service of [...this.timers.keys()]) this.allot(service);
  }

  close(): void {
    this.feed.close();
    for (const cancel of this.timers.values()) cancel();
    this.timers.clear();
    this.store.close();
  }

  private serviceOf(name: string): Service | undefined {
    this.catalog ??= bestEffort(() => lastCatalog(this.workspace));
    return this.catalog?.get(name);
  }

  /** Nothing is killed for the sake of a service whose stop does nothing. */
  private countWaiting(): number {
    const hasWork = ({ name, daemons, stop }: ServiceRecord): boolean => {
      const { unit, plainStop } = this.serviceOf(name) ?? {};
      return daemons.length > 0 || (unit ? stop?.service !== undefined : !plainStop);
    };
    return this.store.all().filter((record) => record.state !== 'stopped' && !record.lock && hasWork(record)).length;
  }

  private hasOwnStopTime({ name, stop }: ServiceRecord): boolean {
    const service = this.serviceOf(name);
    if (!service || stop?.definition.schedule) return stop?.definition.schedule !== undefined;
    const { unit, settings, path } = service;
    if ((unit?.stopTimeoutMs ?? unit?.retry ?? settings.retry ?? settings.rc_stop_timeout) !== undefined) return true;
    // A script may give it to start-stop-daemon or supervise-daemon itself.
    const files = unit ? [] : [path, ...this.workspace.files.confFiles(service)];
    return files.some((file) => /^[^#\n]*--retry\b/m.test(readOptional(file) ?? ''));
  }

  private allot(service: string): void {
    this.timers.get(service)?.();
    this.timers.delete(service);
    // The admin who set its time has given the container longer too, so the others get their shares afresh.
    if (this.overdue.delete(service)) this.hurry(this.workspace.clock.now() + (this.guessedMs ?? 0));
    if (this.store.get(service).lock?.action !== 'stop') return;
    const killed = this.killed.filter((dependencies) => !dependencies.has(service)).length;
    const share = shareOf(this.deadline - this.workspace.clock.now(), this.countWaiting(), killed);
    this.ifStillStopping(service, share, async (record) => {
      if (this.guessedMs !== undefined && this.hasOwnStopTime(record)) return void this.overdue.add(service);
      // The last ones may take all the time that is left.
      if (this.countWaiting() === 0) return;
      this.terminal.warn(
        `killing ${service}: it has used its ${(share / 1000).toFixed(1)} s of ${this.guessedMs === undefined ? 'rc_shutdown_timeout' : 'the time to stop, which rc_shutdown_timeout sets'}`,
      );
      this.killed.push(await this.dependenciesOf(service));
      if (!this.timers.has(service)) return;
      if (killDaemons(this.store, record, 'as it had used its share of rc_shutdown_timeout'))
        this.ifStillStopping(service, Math.min(SCRIPT_GRACE_MS, share / 4), killScript);
      else killScript(record);
    });
  }

  private ifStillStopping(service: string, delayMs: number, act: (record: ServiceRecord) => unknown): void {
    const check = async (): Promise<void> => {
      const record = this.store.get(service);
      if (record.lock?.action === 'stop') await act(record);
    };
    const warn = (error: unknown): void => this.terminal.warn(`cannot kill ${service}: ${messageOf(error)}`);
    const cancel = this.workspace.clock.after(Math.max(0, delayMs), () => void check().catch(warn));
    this.timers.set(service, cancel);
  }

  private async dependenciesOf(service: string): Promise<Set<string>> {
    const reader = new StatusReader(this.workspace);
    const services = await reader.services().catch(() => undefined);
    if (!services?.has(service)) return new Set();
    const relations = ['ineed', 'iwant', 'iuse', 'iafter'] as const;
    return new Set(trace(reader.treeOf(services), reader.plannerInput(), [service], [...relations]));
  }
}
