import { readFileSync } from 'node:fs';
import { memoize } from '../../model/maps';
import { blankRecord, launchOf, type Daemon, type ServiceRecord, type State } from '../../model/state';
import { textOf } from '../../system/bytes';
import { ifPermitted, ifPresent, listFolder, lstatOf, readLink, readOptional } from '../../system/files';
import type { Root } from '../../roots/root';
import { isFromEarlierBoot } from '../../roots/state-folders';
import { ACTIVE_STATES, MARKS, daemonFileName, parseDaemon } from './layout';

/** The states as any user can read them, without SQLite. Each folder is listed once. */
export class MirrorReader {
  private readonly stale: boolean;
  private readonly listing = memoize((folder: string): Set<string> => {
    const names = this.stale ? [] : listFolder(`${this.root.run}/${folder}`);
    return new Set(names.filter((name) => !name.startsWith('.')));
  });

  constructor(private readonly root: Root) {
    this.stale = isFromEarlierBoot(root);
  }

  /** Undefined until a runlevel has been entered. */
  get runlevel(): string | undefined {
    return this.stale ? undefined : readOptional(`${this.root.run}/softlevel`)?.trim() || undefined;
  }

  stateOf(service: string): State {
    for (const state of ACTIVE_STATES) if (this.listing(state).has(service)) return state;
    return 'stopped';
  }

  /** Every service that has a state or a mark. */
  names(): string[] {
    const scheduled = [...this.listing('scheduled')].map((trigger) => `scheduled/${trigger}`);
    const folders = [...ACTIVE_STATES, ...Object.keys(MARKS), 'options', ...scheduled];
    return [...new Set(folders.flatMap((folder) => [...this.listing(folder)]))].sort();
  }

  /** Those that are not stopped, sorted. */
  active(): string[] {
    return [...new Set(ACTIVE_STATES.flatMap((state) => [...this.listing(state)]))].sort();
  }

  showsWorkInProgress(): boolean {
    return this.listing('starting').size + this.listing('stopping').size > 0;
  }

  hotplugged(): string[] {
    return [...this.listing('hotplugged')];
  }

  failed(): string[] {
    return [...this.listing('failed')];
  }

  value(service: string, key: string): string | undefined {
    const path = `${this.root.run}/options/${service}/${key}`;
    const text = this.listing('options').has(service) ? readOptional(path) : undefined;
    // A value is bytes, and these were not all UTF-8.
    return text?.includes('\ufffd') ? ifPresent(path, () => textOf(readFileSync(path))) : text;
  }

  /** Enough to tell its status: no path, time or values. */
  glance(name: string): ServiceRecord {
    return this.withArguments(this.publicRecord(name));
  }

  /** As `glance`, without the daemons' arguments, which take another file each. */
  publicRecord(name: string): ServiceRecord {
    const record = blankRecord(name);
    record.state = this.stateOf(name);
    for (const trigger of this.listing('scheduled'))
      if (this.listing(`scheduled/${trigger}`).has(name)) record.waitingFor.push(trigger);
    record.daemons = this.daemonsOf(name);
    if (this.listing('hotplugged').has(name)) record.hotplugged = true;
    if (this.listing('broughtalong').has(name)) record.broughtAlong = true;
    if (this.listing('fromrunlevel').has(name)) record.fromRunlevel = true;
    if (this.listing('wasinactive').has(name)) record.wasInactive = true;
    if (this.listing('crashed').has(name)) record.markedCrashed = true;
    if (this.listing('startfailed').has(name))
      record.failedAction = { action: 'start', message: 'its start failed', isDismissed: true, isReported: true };
    if (this.listing('failed').has(name)) record.failure = this.value(name, 'failure') ?? '';
    return record;
  }

  record(name: string): ServiceRecord {
    const record = this.glance(name);
    const link = `${this.root.run}/${record.state}/${name}`;
    if (record.state !== 'stopped') {
      record.path = readLink(link) ?? '';
      record.since = Math.round(lstatOf(link)?.ctimeMs ?? 0);
    }
    for (const key of this.listing(`options/${name}`)) record.values[key] = this.value(name, key) ?? '';
    // OpenRC's supervise-daemon, which its pidfile names. As the main daemon, it is what a stop signals.
    const [first] = record.daemons;
    if (first?.kind === 'foreign' && record.values.child_pid) first.main = true;
    return record;
  }

  /** Only the owner can read them. */
  withArguments(record: ServiceRecord): ServiceRecord {
    const daemons = record.daemons.map((daemon, at) =>
      this.wholeDaemon(daemon, `${record.name}/${daemonFileName(at)}`),
    );
    return { ...record, daemons };
  }

  private daemonsOf(service: string): Daemon[] {
    const daemons: Daemon[] = [];
    if (!this.listing('daemons').has(service)) return daemons;
    for (;;) {
      const text = readOptional(`${this.root.run}/daemons/${service}/${daemonFileName(daemons.length)}`);
      if (text === undefined) return daemons;
      daemons.push(parseDaemon(text));
    }
  }

  private wholeDaemon(daemon: Daemon, file: string): Daemon {
    const text = daemon.lacksArguments && ifPermitted(`${this.root.secret}/daemons/${file}`, readOptional);
    const whole = text ? parseDaemon(text) : undefined;
    // A writer that was killed between the two files may have left another daemon's.
    if (!whole || launchOf(whole).launchedAt !== launchOf(daemon).launchedAt || whole.exec !== daemon.exec)
      return daemon;
    const restored = { ...daemon, argv: whole.argv };
    delete restored.lacksArguments;
    return restored;
  }
}
