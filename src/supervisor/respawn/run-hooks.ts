/**
 * `each run`: the hooks and the env files around every launch of a supervised program. A command does each step
 * (app/run-hooks.ts), since the supervisor reads no user's file and waits for none.
 */
import { UserError, messageOf } from '../../model/errors';
import type { Launch, ProcessId } from '../../model/launch';
import type { RunResult } from '../../model/run-result';
import type { HookAnswer, HookStep, RunId, Supervision } from '../../model/supervision';
import { collecting } from '../../process/collecting';
import { describeExit, spawnWithPidfile } from '../../process/launching';
import { writerOfPidfile } from '../../process/main-process';
import { endGroups } from '../../process/stopping';
import { TIMED_OUT, persistently, within } from '../../system/clock';
import { removeFile } from '../../system/files';
import { NATIVE_FOLDER, NODE_HINT } from '../../system/home';
import type { SupervisorContext } from '../context';
import type { DaemonOutput } from '../output/daemon-output';
import type { Spawner } from './spawner';

/** A `stop post` that hangs must not hold up a stop or a respawn for ever. */
const AFTER_MS = 90_000;

export class HookFailure extends UserError {
  constructor(
    message: string,
    readonly result: RunResult['result'],
  ) {
    super(message);
  }
}

export class RunHooks {
  /** A run has begun, and its `stop post` has not. */
  private isOwed = false;
  private following: Promise<string | undefined> = Promise.resolve(undefined);
  /** Ends the step that is under way, unless that is the one after a run. */
  private giveUp?: () => void;
  private leftOver?: Promise<void>;

  constructor(
    private readonly context: SupervisorContext,
    private readonly owner: RunId,
    private readonly spawner: Spawner,
    private readonly output: DaemonOutput,
  ) {}

  /** Ends the step that an earlier supervisor was waiting for. */
  resume(hasRun: boolean): void {
    const { clock } = this.context;
    const command = writerOfPidfile(this.pidfile);
    this.isOwed = hasRun;
    if (command) this.leftOver = persistently(clock, () => endGroups(clock, [command]));
  }

  /** The launch of a new run. `isPrepared` is set where the start's own command has run `start pre` for it. */
  async before(supervision: Supervision, isPrepared: boolean): Promise<Launch> {
    this.isOwed = true;
    if (isPrepared) return supervision.launch;
    const { launch } = await this.run({ step: 'before' }, supervision);
    return { ...supervision.launch, ...launch };
  }

  async ready(supervision: Supervision, main: ProcessId): Promise<void> {
    if (supervision.eachRun?.service.unit?.startPost) await this.run({ step: 'ready', main }, supervision);
  }

  /** Once for each run. Resolves with what has failed, if anything has. */
  after(supervision: Supervision, step: HookStep & { step: 'after' }): Promise<string | undefined> {
    if (!this.isOwed) return this.following;
    this.isOwed = false;
    const { startPost, stopCommand, stopPost, directories } = supervision.eachRun?.service.unit ?? {};
    if (!(startPost ?? stopCommand ?? stopPost ?? directories)) return this.following;
    this.following = this.run(step, supervision).then(
      () => undefined,
      (error: unknown) => {
        this.context.log(this.owner.service, messageOf(error));
        return messageOf(error);
      },
    );
    return this.following;
  }

  abandon(): void {
    this.giveUp?.();
  }

  private get pidfile(): string {
    return this.context.files.hookPidfileOf(this.owner);
  }

  private async run(step: HookStep, supervision: Supervision): Promise<HookAnswer> {
    const { clock, root } = this.context;
    const { service, token, activation, readyTimeoutMs, callerEnv } = supervision;
    const startMs = activation?.schedule ? activation.runTimeoutMs : readyTimeoutMs;
    const limitMs = step.step === 'after' && !activation?.schedule ? AFTER_MS : startMs || Infinity;
    const abandoned = new Promise<'abandoned'>((resolve) => {
      if (step.step !== 'after') this.giveUp = () => resolve('abandoned');
    });
    await this.leftOver;
    const [outcome, bytes] = await collecting(async (answers) => {
      const launch = {
        program: `${NATIVE_FOLDER}/command`,
        argv: ['run-hooks', service, token, JSON.stringify(step)],
        env: { ...callerEnv, ...root.selector, ...NODE_HINT },
        directory: '/',
        newSession: true,
        channels: { ...this.output.toLogAlone(supervision), 7: answers },
      };
      const { id, ended } = await spawnWithPidfile({ launch, pidfile: this.pidfile, pidfileIsOurs: true }, (ready) =>
        this.spawner.spawnOutside(ready),
      );
      const outcome = await within(clock, limitMs, Promise.race([ended, abandoned]));
      if (outcome === TIMED_OUT || outcome === 'abandoned') await persistently(clock, () => endGroups(clock, [id]));
      removeFile(this.pidfile);
      return outcome;
    });
    if (outcome === TIMED_OUT) throw new HookFailure(`its hooks timed out after ${limitMs / 1000} s`, 'timeout');
    if (outcome === 'abandoned') throw new HookFailure('its hooks were cut short', 'signal');
    if (outcome?.status !== 0)
      throw new HookFailure(`the command for its hooks ${outcome ? describeExit(outcome) : 'ended'}`, 'resources');
    const answer = JSON.parse(bytes.toString()) as HookAnswer;
    if (answer.failure) throw new HookFailure(answer.failure.message, answer.failure.result);
    return answer;
  }
}
