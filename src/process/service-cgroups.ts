import { constants } from 'node:fs';
import { dirname } from 'node:path';
import type { Config } from '../roots/config';
import { parseTimeLimit } from '../formats/scalars';
import { isYes, parseBoolean } from '../model/yes-no';
import {
  cgroupSettingsOf,
  inVersion,
  withSwapLast,
  type CgroupLimit,
  type CgroupSetting,
} from '../model/cgroup-settings';
import { UserError } from '../model/errors';
import type { ProcessId } from '../model/launch';
import { VERSION_1_CONTROLLERS, type Service, type ServiceSettings } from '../model/service';
import { Cgroups, type Cgroup } from '../system/cgroups';
import type { Clock } from '../system/clock';
import { bestEffort, readOptional } from '../system/files';
import { Placement } from '../system/placement';
import { SIGNAL } from '../system/process-handle';
import { ancestorsOf, liveProcess } from '../system/processes';
import type { Root } from '../roots/root';
import { ProcessSet } from './process-set';
import { KILL } from './stop-definition';
import { HELPER_GRACE_MS, endProcesses, termThenKill, type StopOptions } from './stopping';

interface CgroupContext {
  root: Root;
  config: Config;
  clock: Clock;
}

type Place = { version: 1 | 2; folder: string };

const DEFAULT_PATIENCE = '90';

const CONTROLLERS = [...VERSION_1_CONTROLLERS, 'cgroup', 'dmem', 'io', 'misc', 'rdma'];
/** What stands for a version 1 controller in version 2. `cgroup` is the hierarchy itself, which every group has. */
const SUCCESSORS: Record<string, string> = {
  blkio: 'io',
  cpuacct: 'cgroup',
  devices: 'cgroup',
  net_cls: 'cgroup',
  net_prio: 'cgroup',
};

/** Only the system's services get cgroups: a project changes nothing outside its folder. */
export function cgroupsOf({ root, config }: CgroupContext, access?: number): Cgroups {
  const mode = config.values.rc_cgroup_mode;
  if (root.kind !== 'system' || mode === 'none') return new Cgroups([], access, mode === 'none');
  return new Cgroups(mode === 'legacy' ? [1] : [1, 2], access);
}

function placeOf(cgroups: Cgroups, controller: string, service: string): Place | undefined {
  const old = cgroups.ofVersion1(controller === 'io' ? 'blkio' : controller, service);
  if (old) return { version: 1, folder: old.path };
  const group = cgroups.ofService(service);
  const available = group && `cgroup ${readOptional(`${dirname(group.path)}/cgroup.controllers`)}`.split(/\s/);
  return group && available?.includes(SUCCESSORS[controller] ?? controller)
    ? { version: 2, folder: group.path }
    : undefined;
}

function cannotFilter({ label }: CgroupSetting): UserError {
  return new UserError(
    `${label}: it cannot hold here: it needs a cgroup of version 2, which only the system's services get`,
  );
}

/** For `unitrc exec`, a stop or a reload: a service's filters on a group of its own, which the service's stop leaves alone. */
export function placementOfCommand(context: CgroupContext, service: Service): Placement {
  const filters = cgroupSettingsOf(service).filter(({ filter }) => filter);
  if (!filters[0]) return new Placement();
  const group = cgroupsOf(context).named(`unitrc.exec-${process.pid}-${service.name}`);
  if (!group) throw cannotFilter(filters[0]);
  return new Placement(
    group,
    filters.map((setting) => ({ ...setting, folder: group.path })),
  );
}

/** Where each setting goes on this machine, and why any can go nowhere. Throws for one that is wrong here. */
export function planLimits(
  cgroups: Cgroups,
  service: string,
  settings: CgroupSetting[],
): { limits: CgroupLimit[]; unapplied: string[] } {
  const unapplied: string[] = [];
  const limits = withSwapLast(settings).flatMap((setting) => {
    const controller = setting.file.replace(/\..*/, '');
    if (!CONTROLLERS.includes(controller))
      throw new UserError(`${setting.label}: there is no controller named ${controller}`);
    const place = placeOf(cgroups, controller, service);
    if (place) return inVersion(place.version, setting, settings).map((each) => ({ ...each, folder: place.folder }));
    if (setting.filter) throw cannotFilter(setting);
    if (!cgroups.isTurnedOff && placeOf(new Cgroups([1, 2], constants.F_OK), controller, service))
      throw new UserError(
        `${setting.label}: it cannot hold here: only the system's services get cgroups, and only in a hierarchy that can be written to`,
      );
    const reason = cgroups.isTurnedOff
      ? 'rc_cgroup_mode turns cgroups off'
      : `this machine has no ${controller} controller`;
    unapplied.push(`${setting.label} does not apply: ${reason}`);
    return [];
  });
  return { limits, unapplied };
}

/** A logger sees the end of its input only now, and may have lines to pass on. */
const LOGGER_GRACE_MS = 100;

/** Ends those of a cgroup's processes that are below one of `reapers`. The others are the script's, not the daemon's. */
export async function endStrays(
  clock: Clock,
  cgroup: Cgroup,
  reapers: number[],
  killed: StopOptions['killed'],
  startedBefore: number,
): Promise<void> {
  const isStray = ({ pid, startTime }: ProcessId): boolean =>
    startTime < startedBefore && ancestorsOf(pid).some((each) => reapers.includes(each.pid));
  const strays = ProcessSet.ofSearch(() =>
    cgroup
      .pids()
      .flatMap((pid) => liveProcess(pid) ?? [])
      .filter(isStray),
  );
  await endProcesses(clock, strays, [{ waitMs: LOGGER_GRACE_MS }, ...termThenKill(HELPER_GRACE_MS)], { killed });
}

export class ServiceCgroups {
  private readonly cgroups: Cgroups;
  private hasLeftServices = false;

  constructor(private readonly workspace: CgroupContext) {
    this.cgroups = cgroupsOf(workspace);
  }

  /** Where a start goes. `unapplied` tells of the settings that nothing here could hold. */
  plan(service: Service): { placement: Placement; unapplied: string[] } {
    if (!this.hasLeftServices) this.cgroups.leaveServices();
    this.hasLeftServices = true;
    const { limits, unapplied } = planLimits(this.cgroups, service.name, cgroupSettingsOf(service));
    return { placement: new Placement(this.cgroups.ofService(service.name), limits), unapplied };
  }

  /** Before a stop: a frozen daemon acts on no signal but SIGKILL. */
  thaw(service: string): void {
    this.cgroups.ofService(service)?.thaw();
  }

  /** A one-shot leaves nothing in its cgroup, and the kernel is slower to remove each the more there are. */
  dropIfUnused(service: Service): void {
    if (cgroupSettingsOf(service).length === 0) bestEffort(() => this.cgroups.ofService(service.name)?.removeIfEmpty());
  }

  async afterStop({ name, settings, unit }: Service, killed: StopOptions['killed']): Promise<void> {
    if (unit?.killMode === 'cgroup' || isYes(settings.rc_cgroup_cleanup))
      await this.cleanUp(name, settings, { killed });
    else this.remove(name);
  }

  /** Ends every process of the service's cgroup, and removes it. False when some are left. */
  async cleanUp(
    service: string,
    settings: ServiceSettings,
    { caller, killed }: { caller?: number } & Pick<StopOptions, 'killed'> = {},
  ): Promise<boolean> {
    const schedule = [
      { signal: SIGNAL.TERM },
      ...(isYes(settings.rc_send_sighup) ? [{ signal: SIGNAL.HUP }] : []),
      { waitMs: parseTimeLimit('rc_timeout_stopsec', settings.rc_timeout_stopsec ?? DEFAULT_PATIENCE) },
      ...(parseBoolean(settings.rc_send_sigkill ?? '') === false ? [] : KILL),
    ];
    const set = ProcessSet.ofSearch(() => this.members(service, caller));
    const left = await endProcesses(this.workspace.clock, set, schedule, { killed });
    this.remove(service);
    return left.length === 0;
  }

  remove(service: string): void {
    bestEffort(() => this.cgroups.ofService(service)?.remove());
    if (!this.cgroups.mayHaveVersion1) return;
    for (const controller of VERSION_1_CONTROLLERS)
      bestEffort(() => this.cgroups.ofVersion1(controller, service)?.remove());
  }

  /** Whoever asked may be inside, as an admin who restarts sshd is. */
  members(service: string, caller = process.pid): ProcessId[] {
    const pids = this.cgroups.ofService(service)?.pids() ?? [];
    if (pids.length === 0) return [];
    const spared = new Set([process.pid, caller, ...ancestorsOf(caller).map(({ pid }) => pid)]);
    return pids.flatMap((pid) => (spared.has(pid) ? [] : (liveProcess(pid) ?? [])));
  }
}
