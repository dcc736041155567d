/** Whoever asks for a daemon to be supervised: this command itself, or a script's call of supervise-daemon. */
import type { Launch } from '../model/launch';
import type { Origin } from '../model/supervision';
import { ownAttributes, sandboxOf, type ProcessAttributes } from '../process/attributes';
import { digest } from '../system/bytes';
import type { Root } from '../roots/root';
import { spawn, type Launched } from '../system/spawn';
import { Launcher } from './launcher';

export interface Caller {
  attributes: ProcessAttributes;
  /** Makes a child of the caller. */
  spawn: (launch: Launch) => Promise<Launched>;
}

const randomName = (): string => Math.random().toString(36).slice(2);

export class Callers {
  readonly self: Caller = { attributes: ownAttributes(), spawn };
  /** Names this command's sandbox, unless it has only the one that the whole machine or container has. */
  readonly ownSandbox = this.self.attributes.sandbox === sandboxOf(1) ? '' : randomName();
  private readonly launchers = new Map<string, Promise<void>>();
  /** This command's own, which are the same for all its unitscripts. */
  private readonly ownOrigins: Origin[] = [];

  constructor(private readonly root: Root) {}

  /** `cgroup` is the one that the daemon is to be put in. With none, it stays in the caller's. */
  originOf(caller: Caller, cgroup?: string): Origin {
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
    return { launcher, inherited, files, network, cgroup: keepsCgroup ? attributes.cgroup : undefined };
  }

  /** Starts a launcher for the origin unless there is one. `moveOut` is as for `Launcher.start`. */
  provideLauncher({ launcher: key }: Origin, caller: Caller, moveOut: (pid: number) => void): Promise<void> {
    const provide = async (): Promise<void> => {
      if (!Launcher.find(this.root, key)) await Launcher.start(this.root, key, caller.spawn, moveOut);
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
