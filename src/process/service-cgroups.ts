import { parseTimeLimit, type Config } from '../formats/config';
import { isYes, parseBoolean } from '../model/yes-no';
import type { ProcessId } from '../model/launch';
import type { Service, ServiceSettings } from '../model/service';
import { Cgroups, type Cgroup } from '../system/cgroups';
import type { Clock } from '../system/clock';
import { SIGNAL } from '../system/process-handle';
import { ancestorsOf, liveProcess } from '../system/processes';
import type { Root } from '../system/root';
import { endAll } from './stopping';
import { bestEffort } from '../system/files';

interface CgroupContext {
  root: Root;
  config: Config;
  clock: Clock;
}

const DEFAULT_PATIENCE = '90';

/** Only the system's services get cgroups: a project changes nothing outside its folder. */
export function cgroupsOf({ root, config }: CgroupContext): Cgroups {
  return new Cgroups(root.kind === 'system' && !['legacy', 'none'].includes(config.values.rc_cgroup_mode ?? ''));
}

export class ServiceCgroups {
  private readonly cgroups: Cgroups;

  constructor(private readonly workspace: CgroupContext) {
    this.cgroups = cgroupsOf(workspace);
  }

  /** Undefined where there is none to be had. */
  prepare({ name, settings, unit }: Service, warn: (message: string) => void): Cgroup | undefined {
    const cgroup = this.cgroups.ofService(name);
    if (settings.rc_cgroup_settings && cgroup?.make())
      for (const complaint of cgroup.configure(settings.rc_cgroup_settings)) warn(`rc_cgroup_settings: ${complaint}`);
    if (unit?.cgroup && cgroup?.make())
      for (const complaint of cgroup.configure(unit.cgroup)) warn(`cgroup: ${complaint}`);
    else if (unit?.cgroup) warn('it can have no cgroup here, so its cgroup settings do not apply');
    return cgroup;
  }

  /** A one-shot leaves nothing in its cgroup, and the kernel is slower to remove each the more there are. */
  dropIfUnused({ name, settings }: Service): void {
    if (!settings.rc_cgroup_settings) bestEffort(() => this.cgroups.ofService(name)?.removeIfEmpty());
  }

  async afterStop({ name, settings, unit }: Service): Promise<void> {
    if (unit?.killMode === 'cgroup' || isYes(settings.rc_cgroup_cleanup)) await this.cleanUp(name, settings);
    else this.remove(name);
  }

  /** Ends every process of the service's cgroup, and removes it. False when some are left. */
  async cleanUp(service: string, settings: ServiceSettings, spared = process.pid): Promise<boolean> {
    const signals = [SIGNAL.TERM, SIGNAL.CONT, ...(isYes(settings.rc_send_sighup) ? [SIGNAL.HUP] : [])];
    const patience = parseTimeLimit('rc_timeout_stopsec', settings.rc_timeout_stopsec ?? DEFAULT_PATIENCE);
    const kills = parseBoolean(settings.rc_send_sigkill ?? '') ?? true;
    const isEmpty = await endAll(this.workspace.clock, () => this.members(service, spared), signals, patience, kills);
    this.remove(service);
    return isEmpty;
  }

  /** What one start left behind; older processes, such as an earlier sshd's sessions, stay. */
  async endYoungerThan(service: string, startTime: number): Promise<void> {
    await endAll(
      this.workspace.clock,
      () => this.members(service).filter((member) => member.startTime >= startTime),
      [SIGNAL.KILL],
      1000,
    );
  }

  remove(service: string): void {
    bestEffort(() => this.cgroups.ofService(service)?.remove());
  }

  /** Whoever asked may be inside, as an admin who restarts sshd is. */
  private members(service: string, caller = process.pid): ProcessId[] {
    const pids = this.cgroups.ofService(service)?.pids() ?? [];
    if (pids.length === 0) return [];
    const spared = new Set([process.pid, caller, ...ancestorsOf(caller).map(({ pid }) => pid)]);
    return pids.flatMap((pid) => (spared.has(pid) ? [] : (liveProcess(pid) ?? [])));
  }
}
