/**
 * `each run`: the hooks and the env files around every launch of a supervised program. A command does each step
 * (app/run-hooks.ts), since the supervisor reads no user's file and waits for none.
 */
import { commandLaunch } from '../../control/follow-up';
import { messageOf } from '../../model/errors';
import type { Launch, ProcessId } from '../../model/launch';
import type { RunResult } from '../../model/run-result';
import type { HookAnswer, HookStep, RunId, Supervision } from '../../model/supervision';
import { collecting } from '../../process/collecting';
import { TIMED_OUT, within } from '../../system/clock';
import type { SupervisorContext } from '../context';
import type { DaemonOutput } from '../output/daemon-output';
import { HookFailure, describeEnd } from './ending';
import type { RunFile } from './run-file';
import type { Spawner } from './spawner';

/** A `stop post` that hangs must not hold up a stop or a respawn for ever. */
const AFTER_MS = 90_000;

export class RunHooks {
  /** A run has begun, and its `stop post` has not. */
  private isOwed = false;
  private following: Promise<string | undefined> = Promise.resolve(undefined);
  /** Ends the step that is under way, unless that is the one after a run. */
  private giveUp?: () => void;

  constructor(
    private readonly context: SupervisorContext,
    private readonly owner: { runId: RunId; file: RunFile; spawner: Spawner; output: DaemonOutput },
    private readonly circumstances: () => { sharesFolders: boolean; isStopped: boolean },
  ) {}

  /** From an earlier supervisor. */
  resume(hasRun: boolean): void {
    this.isOwed = hasRun;
  }

  /** The launch of a new run. `isPrepared` is set where the start's own command has run `start pre` for it. */
  async before(supervision: Supervision, isPrepared: boolean): Promise<Launch> {
    this.isOwed = true;
    if (isPrepared) return supervision.launch;
    const { launch } = await this.run({ step: 'before' }, supervision);
    return { ...supervision.launch, ...launch };
  }

  /** For a launch that no command waits for, once it is ready. */
  async ready(main: ProcessId): Promise<void> {
    const supervision = await this.owner.file.read();
    if (supervision.eachRun?.service.unit?.startPost) await this.run({ step: 'ready', main }, supervision);
  }

  /** Once for each run. Resolves with what has failed, if anything has. */
  async after(result: RunResult): Promise<string | undefined> {
    const { runId, file, output } = this.owner;
    const supervision = await file.readIfPresent();
    if (!supervision) return undefined;
    const { startPost, stopCommand, stopPost, directories } = supervision.eachRun?.service.unit ?? {};
    if (this.isOwed && (startPost ?? stopCommand ?? stopPost ?? directories))
      this.following = this.run({ step: 'after', ...result, ...this.circumstances() }, supervision).then(
        () => undefined,
        (error: unknown) => {
          this.context.log(runId.service, messageOf(error));
          return messageOf(error);
        },
      );
    this.isOwed = false;
    const failure = await this.following;
    await output.finish();
    return failure;
  }

  abandon(): void {
    this.giveUp?.();
  }

  private async run(step: HookStep, supervision: Supervision): Promise<HookAnswer> {
    const { clock, root, hookProcesses } = this.context;
    const { runId, spawner, output } = this.owner;
    const { service, token, activation, readyTimeoutMs, callerEnv } = supervision;
    const startMs = activation?.schedule ? activation.runTimeoutMs : readyTimeoutMs;
    const limitMs = step.step === 'after' && !activation?.schedule ? AFTER_MS : startMs || Infinity;
    const abandoned = new Promise<'abandoned'>((resolve) => {
      if (step.step !== 'after') this.giveUp = () => resolve('abandoned');
    });
    const [outcome, bytes] = await collecting(async (answers) => {
      const channels = { ...output.toLogAlone(supervision), 7: answers };
      const launch = commandLaunch(root, ['run-hooks', service, token, JSON.stringify(step)], callerEnv, channels);
      const { id, ended } = await hookProcesses.spawn(runId, launch, (ready) => spawner.spawnOutside(ready));
      const outcome = await within(clock, limitMs, Promise.race([ended, abandoned]));
      if (outcome === TIMED_OUT || outcome === 'abandoned') await this.context.endGroup(id);
      hookProcesses.forget(runId);
      return outcome;
    });
    if (outcome === TIMED_OUT) throw new HookFailure(`its hooks timed out after ${limitMs / 1000} s`, 'timeout');
    if (outcome === 'abandoned') throw new HookFailure('its hooks were cut short', 'signal');
    if (outcome?.status !== 0) throw new HookFailure(`the command for its hooks ${describeEnd(outcome)}`, 'resources');
    const answer = JSON.parse(bytes.toString()) as HookAnswer;
    if (answer.failure) throw new HookFailure(answer.failure.message, answer.failure.result);
    return answer;
  }
}
