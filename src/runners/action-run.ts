import { UserError, messageOf } from '../model/errors';
import type { Failure } from '../model/failure';
import type { Job } from '../model/job';
import { amended, type Environment, type Launch, type ProcessId } from '../model/launch';
import type { Service } from '../model/service';
import type { ServiceRecord } from '../model/state';
import type { StopDefinition } from '../model/stop';
import { SharedSandbox } from '../process/shared-sandbox';
import { bracketed, plain } from '../report/colour';
import { Terminal } from '../report/terminal';
import { bytesOf } from '../system/bytes';
import { STDOUT } from '../system/descriptors';
import { readOptional } from '../system/files';
import { hasControllingTerminal } from '../system/hang-up';
import { Placement } from '../system/placement';
import { SIGNAL, killTree, signalProcess } from '../system/process-handle';
import { descendantsOf, identifyChild } from '../system/processes';
import { LAUNCH_MS, type Child, type Exit } from '../system/spawn';
import type { ActionOutput } from './action-output';
import type { RunnerContext } from './context';
import { orderFor } from './script/shell-pool';
import { ServiceDaemons } from './service-daemons';

const TO_RIGHT_MARGIN = '\x1b[999C\x1b[6D';

/** One start or stop while it runs: what a format's runner is given. */
export class ActionRun {
  readonly service: Service;
  readonly daemons: ServiceDaemons;
  /** Resolves when the action is to be given up. */
  readonly aborted: Promise<void>;
  /** Why it was given up. The message follows the action's name, as in "start timed out". */
  abortReason?: Failure;
  /** The first process that it started. */
  runner?: ProcessId;
  /** What giving it up has killed. */
  readonly killed: ProcessId[] = [];
  private current?: ProcessId;
  private readonly cancelled: ProcessId[] = [];
  /** When the launch that is under way began. */
  private launchBegan?: number;
  private giveUp = (): void => {};

  constructor(
    readonly context: RunnerContext,
    readonly job: Job,
    /** As it was when the lock was taken. */
    readonly record: ServiceRecord,
    /** What its dependencies export, and what the plugins set. */
    readonly inherited: Environment,
    /** Beyond what every script gets. */
    readonly env: Environment,
    readonly output: ActionOutput,
    readonly placement = new Placement(),
  ) {
    this.service = job.service;
    this.daemons = new ServiceDaemons(context);
    this.aborted = new Promise((resolve) => (this.giveUp = resolve));
  }

  /** Messages that count as the action's own output. */
  get terminal(): Terminal {
    const write = (fd: number, data: string | Buffer): void =>
      this.output.write(fd, typeof data === 'string' ? bytesOf(data) : data);
    return new Terminal(this.context.terminal.options, { write, isTerminal: () => false });
  }

  /** As a script's ebegin and eend would. The opening comes with the result, since the work may print lines of its own. */
  async announced(title: string, work: () => Promise<void>, name = this.service.name): Promise<undefined> {
    const { output, terminal } = this;
    const paint = output.isSideBySide ? plain : this.context.terminal.paint(STDOUT);
    const opening = ` ${paint('green', '*')} ${title} ${name} ...${paint === plain ? '' : TO_RIGHT_MARGIN}`;
    let verdict: 'ok' | '!!' = '!!';
    try {
      await work();
      verdict = 'ok';
    } finally {
      if (terminal.options.quiet === 0) terminal.write(STDOUT, `${opening} ${bracketed(paint, verdict)}\n`);
    }
  }

  /** Every stop that runs no script ends the service's daemons by this. */
  async stopDaemons(definition: StopDefinition, record = this.record): Promise<void> {
    await this.unlessAborted(this.daemons.stop(record, definition, this.aborted)).catch((error: unknown) => {
      throw new UserError(`${this.service.name}: ${messageOf(error)}`);
    });
  }

  /** In the service's cgroup, and in its sandbox if the launch has one. */
  async spawn(launch: Launch): Promise<Child> {
    if (this.abortReason) throw new UserError(this.abortReason.message);
    const joined = new SharedSandbox(this.context.workspace.root, this.service.name).join(launch);
    this.launchBegan = this.context.workspace.clock.now();
    return this.placement.spawn(joined, this.aborted).finally(() => (this.launchBegan = undefined));
  }

  /** Whether a launch is waiting for a file. */
  get isHeldUp(): boolean {
    return this.launchBegan !== undefined && this.context.workspace.clock.now() - this.launchBegan > LAUNCH_MS;
  }

  /** Runs a process to its end, as the one that the lock waits for. Its output is the action's, unless it says otherwise. */
  async run(launch: Launch): Promise<Exit> {
    const shielded = amended(launch, this.shieldFromHangUp(launch));
    const { channels, release } = this.output.channels();
    shielded.channels = Object.assign(channels, launch.channels);
    const child = await this.spawn(shielded).finally(release);
    return this.attend(identifyChild(child.pid), () => child.exited());
  }

  /**
   * A hang-up signals the terminal's whole job, so a script leaves it, and gets Ctrl-C from `abort`. It can still read the
   * terminal as its standard input. Only a member of the job can use /dev/tty, so a script that may need it stays and
   * ignores SIGHUP. That is not done for all, since what they leave running would inherit it.
   */
  private shieldFromHangUp({ newSession }: Launch): Pick<Launch, 'leavesTerminal' | 'ignoresSighup'> {
    if (newSession) return {};
    const { name, path } = this.service;
    const needsDevTty =
      !this.output.isSideBySide &&
      hasControllingTerminal() &&
      (this.context.tree.hasKeyword(name, 'interactive') || /\/dev\/tty\b(?!\$)/.test(readOptional(path) ?? ''));
    return needsDevTty ? { ignoresSighup: true } : { leavesTerminal: true };
  }

  /** Runs the action of an openrc-run or LSB script. */
  async runScript(): Promise<Exit> {
    const { context, service, job, env, output } = this;
    const verb = job.inPlace ? 'restart' : job.action;
    const mayBePooled = output.isSideBySide && !env.RC_DEBUG && this.placement.limits.length === 0;
    const sources = mayBePooled ? context.shells.forkableSources(service, env.RC_RUNLEVEL) : undefined;
    const cgroup = sources && this.placement.unlimited()?.path;
    const order = sources && orderFor({ words: [verb, ...sources], env, outputs: output.paths(), cgroup });
    if (!order) return this.run(context.shells.launch(service, [verb], context.shells.withShared(env)));
    const shell = await context.shells.pool.take();
    const exit = await this.attend(shell.id, () => shell.run(order));
    // An abort may have killed it, though we have not heard so yet.
    if (!this.abortReason) context.shells.pool.giveBack(shell);
    return exit;
  }

  /** Waits for a process, and names it in the lock so that the action can be undone. */
  async attend(runner: ProcessId, run: () => Promise<Exit>): Promise<Exit> {
    const { batch, services } = this.context.records;
    this.current = runner;
    this.runner ??= runner;
    await batch.add(() => services.setRunner(this.service.name, runner));
    if (this.abortReason) this.kill([runner]);
    const exit = await run();
    this.current = undefined;
    this.output.drain();
    return exit;
  }

  /** Stops waiting for the work, and rejects, if the action is given up first. */
  unlessAborted(work: Promise<void>): Promise<void> {
    return Promise.race([work, this.aborted.then(() => Promise.reject(new UserError('it was given up')))]);
  }

  /** Ends the script, and spares the daemons that it has launched. */
  cancel(reason: Failure, daemons: ProcessId[], signal: number): void {
    this.abortReason ??= reason;
    // The process that the action waits for is no daemon, even if a pidfile names it. Nothing else would end its children.
    const others = daemons.filter(({ pid }) => pid !== this.current?.pid);
    const spared = new Set(others.flatMap((id) => [id, ...descendantsOf(id.pid)]).map(({ pid }) => pid));
    // Remembered, since a child that outlives the script is no longer found below it.
    if (this.current) this.cancelled.push(this.current, ...descendantsOf(this.current.pid));
    const signalled = this.cancelled.filter((each) => !spared.has(each.pid) && signalProcess(each, signal));
    if (signal === SIGNAL.KILL) this.recordKills(signalled);
    this.giveUp();
  }

  /** With a signal, the script gets the chance to clean up after itself; without, it is killed with its children. */
  abort(reason: Failure, signal?: number): void {
    if (signal) return this.cancel(reason, [], signal);
    this.abortReason ??= reason;
    if (this.current) this.kill([this.current]);
    this.giveUp();
  }

  /** With their descendants. `why` is for the history. */
  kill(tops: ProcessId[], why?: string): void {
    const killed = tops.flatMap((top) => killTree(top));
    this.killed.push(...killed);
    this.recordKills(killed, why);
  }

  private recordKills(killed: ProcessId[], why = `as its ${this.job.action} was given up`): void {
    if (killed.length === 0) return;
    const { batch, daemons } = this.context.records;
    const note = daemons.killsOf(this.service.name, why);
    // A store that cannot be written fails the action's own record, which follows.
    batch.add(() => note([...new Set(killed.map(({ pid }) => pid))])).catch(() => {});
  }
}
