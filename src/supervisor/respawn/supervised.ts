/** What a daemon and a scheduled job have in common: how one of their runs ends, by itself or by a stop. */
import type { ProcessId } from '../../model/launch';
import { resultOfExit, resultOfFailure, type RunResult } from '../../model/run-result';
import type { HowToStop } from '../../model/stop';
import { throwIfLeft } from '../../process/stopping';
import type { Cancel } from '../../system/clock';
import { SIGNAL } from '../../system/process-handle';
import type { DaemonControl } from './daemon-control';
import { resultOfEnding, type Ending, type Run } from './ending';

export abstract class Supervised {
  /** The first launch, for whoever asked for it. */
  started: Promise<void> = Promise.resolve();
  protected run?: Run;
  /** A launch or a clearing that is under way, which a stop lets finish. */
  protected busy: Promise<unknown> = Promise.resolve();
  protected cancelTimer?: Cancel;
  protected hasStarted = false;
  protected hasFailedToStart = false;
  /** While clearing: the main process that has exited. */
  private exited?: ProcessId;
  private stopping?: Promise<void>;
  private giveUpLaunch?: () => void;
  private isOver = false;

  constructor(protected readonly control: DaemonControl) {}

  abstract start(): Promise<void>;
  /** From an earlier supervisor. `run` is the last that it launched, if it had one, and may have ended. */
  abstract resume(run: Run | undefined, isStarting?: boolean): void;
  protected abstract watch(run: Run): void;
  /** The last step of a stop. `run` is the one that the stop has ended, if there was one. */
  protected afterStop?(run: Run | undefined): Promise<void>;

  get process(): ProcessId | undefined {
    return this.run?.id;
  }

  /** Rejects when the run outlives the definition. It is then supervised still. */
  async stop(how?: HowToStop): Promise<void> {
    const { stopping } = this;
    const id = this.run?.id ?? this.exited;
    // The stop that is under way may be one that waits for ever.
    if (stopping && id) throwIfLeft(await this.control.processes.end(id, how));
    return stopping ?? (this.stopping = this.carryOutStop(how));
  }

  protected get isStopping(): boolean {
    return this.stopping !== undefined;
  }

  protected isCurrent(run: Run): boolean {
    return this.run === run && !this.stopping;
  }

  /** A launch that waits for a file is given up after `limitMs`, if that is set. */
  protected launchRun(respawnTimes: number[], isRespawn: boolean, limitMs?: number): Promise<Run> {
    const abandoned = new Promise<void>((resolve) => (this.giveUpLaunch = resolve));
    const cancel = limitMs ? this.control.clock.after(limitMs, () => this.giveUpLaunch?.()) : undefined;
    return this.control.launch(respawnTimes, isRespawn, abandoned).finally(cancel);
  }

  /** Cuts short the hooks and the launch that are under way. */
  protected abandonLaunch(): void {
    this.control.hooks?.abandon();
    this.giveUpLaunch?.();
  }

  /** Waits for the rest of the run whose main process was `id`. A stop finds `next` done. */
  protected clear(id: ProcessId | undefined, ending: Ending, next?: (hookFailure?: string) => void): Promise<unknown> {
    this.run = undefined;
    const ended = id ? this.endRemains(id) : Promise.resolve();
    const { hooks } = this.control;
    const cleared = hooks ? ended.then(() => hooks.after(resultOfEnding(ending))) : ended;
    this.busy = cleared.then((hookFailure) => {
      // Its stop has been refused or is yet to come, and nothing is to follow it.
      if (this.control.standing === 'retiring') this.stop().catch(() => {});
      else next?.(hookFailure ?? undefined);
    });
    return this.busy;
  }

  /** Ends a run that has failed, with `signal` in place of its stop signal. `why` is for the history of a kill. */
  protected async endOrKill(id: ProcessId, why: string, signal?: number): Promise<void> {
    const { processes } = this.control;
    const left = await (signal ? processes.abort(id, signal) : processes.end(id, 'hurried'));
    if (left.length > 0) await processes.kill(id, why);
  }

  protected finish(): void {
    this.isOver = true;
    this.run = undefined;
  }

  private async endRemains(id: ProcessId): Promise<void> {
    this.exited = id;
    await this.control.processes.endRemains(id);
    this.exited = undefined;
    await this.control.clearAfter();
  }

  private async carryOutStop(how?: HowToStop): Promise<void> {
    this.cancelTimer?.();
    this.abandonLaunch();
    // Clearing may wait for ever, so this stop's definition applies to the rest of that run.
    if (this.exited) await this.endOrGiveUp(this.exited, how);
    await this.busy;
    if (this.isOver) return;
    if (this.run) {
      await this.endOrGiveUp(this.run.id, how);
      await this.control.clearAfter();
    }
    if (this.control.hooks) await this.control.hooks.after(await this.resultOfStop(how));
    if (this.afterStop) await this.afterStop(this.run);
    this.finish();
    this.control.stopped();
  }

  /** A stop is hurried when it undoes a start: one whose time was up, or whose `start post` has failed. */
  private async resultOfStop(how: HowToStop): Promise<RunResult> {
    const exit = await this.run?.ended;
    if (this.hasFailedToStart) return resultOfFailure(exit, exit ? 'protocol' : 'exit-code');
    if (how === 'hurried') return { result: this.hasStarted ? 'exit-code' : 'timeout', exit };
    if (exit?.signal === SIGNAL.KILL) return { result: 'timeout', exit };
    return exit && exit.signal !== SIGNAL.TERM ? resultOfExit(exit) : { result: 'success', exit };
  }

  private async endOrGiveUp(id: ProcessId, how: HowToStop): Promise<void> {
    const left = await this.control.processes.end(id, how);
    if (left.length === 0) return;
    this.stopping = undefined;
    if (this.run) this.watch(this.run);
    throwIfLeft(left);
  }
}
