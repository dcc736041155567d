import { UserError } from '../model/errors';
import type { Environment, Launch, ProcessId } from '../model/launch';
import type { Service } from '../model/service';
import { Terminal } from '../report/terminal';
import type { Cgroup } from '../system/cgroups';
import { bytesOf } from '../system/bytes';
import { close } from '../system/descriptors';
import { killTree, signalProcess } from '../system/process-handle';
import { descendantsOf, identify } from '../system/processes';
import { spawn, type Child, type Exit } from '../system/spawn';
import type { ActionOutput } from './action-output';
import type { Manager } from '../app/manager';
import type { Job } from '../engine/lifecycle';
import { orderFor } from './shell-pool';

/** One start or stop while it runs: what a format's runner is given. */
export class ActionRun {
  readonly service: Service;
  /** Resolves when the action is to be given up. */
  readonly aborted: Promise<void>;
  abortReason?: string;
  /** The first process that it started. */
  runner?: ProcessId;
  private current?: ProcessId;
  private giveUp = (): void => {};

  constructor(
    readonly engine: Manager,
    readonly job: Job,
    /** Beyond what every script gets. */
    readonly env: Environment,
    readonly output: ActionOutput,
    private readonly cgroup?: Cgroup,
  ) {
    this.service = job.service;
    this.aborted = new Promise((resolve) => (this.giveUp = resolve));
  }

  /** Messages that count as the action's own output. */
  get terminal(): Terminal {
    const write = (fd: number, data: string | Buffer): void =>
      this.output.write(fd, typeof data === 'string' ? bytesOf(data) : data);
    return new Terminal(this.engine.terminal.voice, { write, isTerminal: () => false });
  }

  /** In the service's cgroup. */
  async spawn(launch: Launch): Promise<Child> {
    if (this.abortReason) throw new UserError(this.abortReason);
    const cgroup = this.cgroup?.open() ?? -1;
    try {
      return await spawn(launch, cgroup);
    } finally {
      if (cgroup >= 0) close(cgroup);
    }
  }

  /** Runs a process to its end, as the one that the lock waits for. Its output is the action's, unless it says otherwise. */
  async run(launch: Launch): Promise<Exit> {
    const { channels, release } = this.output.channels();
    const child = await this.spawn({ ...launch, channels: { ...channels, ...launch.channels } }).finally(release);
    return this.attend(identify(child.pid), () => child.exited());
  }

  /** Runs the action of an openrc-run or LSB script. */
  runScript(): Promise<Exit> {
    const { engine, service, job, env, output } = this;
    const sources =
      output.isSideBySide && !env.RC_DEBUG ? engine.shells.forkableSources(service, env.RC_RUNLEVEL) : undefined;
    const cgroup = sources && this.cgroup?.make() ? this.cgroup.path : undefined;
    const order = sources && orderFor({ words: [job.action, ...sources], env, outputs: output.paths(), cgroup });
    if (!order) return this.run(engine.shells.launch(service, [job.action], engine.shells.withShared(env)));
    const shell = engine.shells.pool.take(service.name);
    return this.attend(shell.id, () => shell.run(order));
  }

  private async attend(runner: ProcessId, run: () => Promise<Exit>): Promise<Exit> {
    this.current = runner;
    this.runner ??= runner;
    if (runner !== this.job.noted)
      this.engine.store.update(this.service.name, ({ lock }) => lock && (lock.runner = runner));
    if (this.abortReason) killTree(runner);
    const exit = await run();
    this.current = undefined;
    this.output.drain();
    return exit;
  }

  /** Stops waiting for the work, and rejects, if the action is given up first. */
  unlessAborted(work: Promise<void>): Promise<void> {
    return Promise.race([work, this.aborted.then(() => Promise.reject(new UserError('it was given up')))]);
  }

  /** With a signal, the script gets the chance to clean up after itself; without, it is killed with its children. */
  abort(reason: string, signal?: number): void {
    this.abortReason ??= reason;
    if (this.current && signal)
      for (const each of [this.current, ...descendantsOf(this.current.pid)]) signalProcess(each, signal);
    else if (this.current) killTree(this.current);
    this.giveUp();
  }
}
