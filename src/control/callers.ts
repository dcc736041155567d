/** Whoever asks for a daemon to be supervised: this command itself, or a script's call of supervise-daemon. */
import type { Workspace } from '../catalog/workspace';
import type { CgroupSetting } from '../model/cgroup-settings';
import { amended, type Launch } from '../model/launch';
import type { Origin, Supervision } from '../model/supervision';
import { ownAttributes, sandboxOf, withAttributes, type ProcessAttributes } from '../process/attributes';
import { cgroupsOf, planLimits } from '../process/service-cgroups';
import { digest } from '../system/bytes';
import { LEAF_GROUP, type Cgroups } from '../system/cgroups';
import { withoutRequest } from '../system/environment';
import { encodeLimits } from '../system/limits';
import { withMark } from '../system/marks';
import { Placement } from '../system/placement';
import { spawn, type Launched } from '../system/spawn';
import { SUPERVISORS_GROUP } from './keeper-launch';
import { Launcher } from './launcher';

export type StartRequest = Omit<Supervision, 'cgroup' | 'cgroupLimits' | 'inherits'> & {
  cgroupSettings: CgroupSetting[];
};

export interface Caller {
  attributes: ProcessAttributes;
  /** Makes a child of the caller. */
  spawn: (launch: Launch) => Promise<Launched>;
}

const randomName = (): string => Math.random().toString(36).slice(2);

export class Callers {
  readonly self: Caller = { attributes: ownAttributes(), spawn };
  /** Names this command's sandbox, unless it has only the one that the whole machine or container has. */
  private readonly ownSandbox = this.self.attributes.sandbox === sandboxOf(1) ? '' : randomName();
  private readonly launchers = new Map<string, Promise<void>>();
  /** This command's own, which are the same for all its unitscripts. */
  private readonly ownOrigins: Origin[] = [];
  private readonly cgroups: Cgroups;

  constructor(private readonly workspace: Workspace) {
    this.cgroups = cgroupsOf(workspace);
  }

  /** Completes a request with what its daemon, checks and hooks inherit from the caller. */
  supervisionOf(request: StartRequest, caller: Caller): Supervision {
    const { workspace } = this;
    const { service, health, cgroupSettings } = request;
    const { attributes } = caller;
    const { limits } = planLimits(this.cgroups, service, cgroupSettings);
    const group = this.cgroups.ofService(service);
    // A script that has moved itself to a cgroup of its choice keeps its daemon there, unless that would lose a limit.
    const place = attributes.cgroup.replaceAll(`/${LEAF_GROUP}`, '');
    const hasMoved = ![this.self.attributes.cgroup, `/openrc.${service}`].includes(place);
    // A group below the service's, such as the one by which `ip vrf exec` binds a process, is within its limits.
    const wouldLoseLimit =
      !place.startsWith(`/openrc.${service}/`) && limits.some(({ folder }) => folder === group?.path);
    const cgroup = hasMoved && !wouldLoseLimit ? undefined : group?.path;
    const inherit = (launch: Launch): Launch => withAttributes(launch, attributes);
    return amended(request, {
      cgroupSettings: undefined,
      cgroup,
      cgroupLimits: limits,
      inherits: this.originOf(caller, cgroup),
      launch: inherit(
        cgroup ? request.launch : withMark(request.launch, service, workspace.root.selector, attributes.limits),
      ),
      health: health && {
        ...health,
        probe: 'launch' in health.probe ? { launch: inherit(health.probe.launch) } : health.probe,
        unhealthy: health.unhealthy && inherit(health.unhealthy),
      },
      callerEnv:
        request.restartDependents ||
        request.eachRun ||
        request.activation?.maxMemoryBytes ||
        request.activation?.runRelations
          ? withoutRequest(workspace.caller)
          : undefined,
    });
  }

  /** `cgroup` is the one that the daemon is to be put in. With none, it stays in the caller's. */
  private originOf(caller: Caller, cgroup?: string): Origin {
    const keepsCgroup = cgroup === undefined;
    if (caller !== this.self) return this.describe(caller, keepsCgroup);
    return (this.ownOrigins[Number(keepsCgroup)] ??= this.describe(caller, keepsCgroup));
  }

  private describe({ attributes }: Caller, keepsCgroup: boolean): Origin {
    const own = this.self.attributes;
    // A script that has added sandbox rules is assumed to differ from every other caller.
    const sandbox = attributes.sandbox === own.sandbox ? this.ownSandbox : randomName();
    const inherited = attributes.inherited + sandbox;
    const { files, network, nice, oomScoreAdjust, limits } = attributes;
    // A narrower CPU affinity may come from the cgroup's cpuset, so the cgroup is then part of the launcher's key.
    const place = keepsCgroup || attributes.cpus !== own.cpus ? attributes.cgroup : '';
    const launcher = digest([
      Buffer.from([inherited, place, keepsCgroup, nice, oomScoreAdjust, limits.map(({ hard }) => hard)].join()),
    ]);
    const cgroup = keepsCgroup ? attributes.cgroup : undefined;
    return { launcher, inherited, files, network, limits: encodeLimits(limits), cgroup };
  }

  /** Starts the launcher that the supervision names, unless there is one. */
  provideLauncher({ service, inherits, cgroupLimits }: Supervision, caller: Caller): Promise<void> {
    const { root } = this.workspace;
    const key = inherits.launcher;
    // A launcher must neither end with a service nor count against its limits.
    const moveOut = (pid: number): void => {
      if (inherits.cgroup === undefined) new Placement(this.cgroups.named(SUPERVISORS_GROUP)).admit(pid);
      new Placement(this.cgroups.ofService(service), cgroupLimits).dismiss(pid);
    };
    const provide = async (): Promise<void> => {
      if (!Launcher.find(root, key)) await Launcher.start(root, key, caller.spawn, moveOut);
    };
    // If another caller's attempt fails, as when its script is killed, this one makes its own.
    const provided = this.launchers.get(key)?.catch(provide) ?? provide();
    this.launchers.set(key, provided);
    return provided;
  }

  forgetLauncher({ launcher }: Origin): void {
    this.launchers.delete(launcher);
  }
}
