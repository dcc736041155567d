/** The one process that a step runs. */
import type { Workspace } from '../catalog/workspace';
import type { Environment, Launch, ProcessId } from '../model/launch';
import type { OutputOptions } from '../report/terminal';
import { TIMED_OUT, persistently, within } from '../system/clock';
import { BIN_FOLDER, NODE_HINT } from '../system/home';
import { callersOpenFiles } from '../system/limits';
import { ProcessHandle, SIGNAL, signalProcess } from '../system/process-handle';
import { identifyChild } from '../system/processes';
import { spawnSimple } from '../system/spawn';
import type { Output } from './output';
import { aborted, type StepQueue } from './step-queue';
import type { Enter } from './steps';
import { savedExitStatus, type InitOutput } from './under-init';

/** An interrupted `openrc` gives its scripts three seconds, and then clears up. */
const GRACE_MS = 8000;

/** An exit status, or the reason why there is none. */
export type Outcome = number | 'killed' | 'cancelled' | 'timed out';

/** The caller's environment, for another of our programs that is to work on the same root. */
export function childEnvironment({ caller, root }: Workspace): Environment {
  // These would choose another root than ours.
  const passed = Object.entries(caller).filter(([name]) => name !== 'RC_ROOT' && name !== 'RC_USER_SERVICES');
  const { UNITRC_ENV_ALLOW } = process.env;
  return {
    ...Object.fromEntries(passed),
    ...root.selector,
    ...NODE_HINT,
    ...(UNITRC_ENV_ALLOW && { UNITRC_ENV_ALLOW }),
  };
}

export function flagsOf({ quiet, verbose, colour }: OutputOptions): string[] {
  return [...Array<string>(quiet).fill('-q'), ...(verbose ? ['-v'] : []), ...(colour ? [] : ['-C'])];
}

export class Children {
  /** With no `output`, the children write straight to the machine's console. */
  constructor(
    private readonly workspace: Workspace,
    private readonly queue: StepQueue,
    private readonly options: OutputOptions,
    private readonly output?: Output,
  ) {}

  enter(step: Enter, cancelled: AbortSignal, limitMs = Infinity): Promise<Outcome> {
    const { runlevel, stopsNothing, appliesEdits, only = [] } = step;
    const { output } = this;
    const mode: InitOutput = !output ? 'console' : output.isJson ? 'json' : 'shared';
    const launch: Launch = {
      program: `${BIN_FOLDER}/openrc`,
      argv: ['openrc', ...flagsOf(this.options), ...(stopsNothing ? ['--no-stop'] : []), '--', runlevel, ...only],
      env: {
        ...childEnvironment(this.workspace),
        UNITRC_UNDER_INIT: mode,
        UNITRC_TIME_LEFT_MS: String(limitMs),
        ...(appliesEdits && { UNITRC_APPLIES_EDITS: '1' }),
      },
      channels: output?.ownChannels,
    };
    return this.run(`enter ${runlevel}`, launch, cancelled, limitMs);
  }

  /** A child that an earlier init process started is adopted if it has the same purpose, and otherwise ended first. */
  async run(purpose: string, launch: Launch, cancelled: AbortSignal, limitMs = Infinity): Promise<Outcome> {
    const { child: earlier } = this.queue.checkpoint;
    const earlierHandle = earlier && ProcessHandle.open(earlier);
    if (earlier?.purpose === purpose) {
      const ended = earlierHandle?.ended() ?? Promise.resolve();
      const outcome = ended.then(() => savedExitStatus(this.workspace.root, earlier) ?? ('killed' as const));
      return this.follow(earlier, outcome, cancelled, limitMs);
    }
    if (earlierHandle) await this.end(earlier, earlierHandle.ended());
    if (cancelled.aborted) return 'cancelled';

    // A session of its own keeps the terminal's Ctrl-C from it.
    const child = spawnSimple({ ...launch, directory: '/', newSession: true, limits: callersOpenFiles() });
    const id = identifyChild(child.pid);
    this.queue.update({ child: { ...id, purpose } });
    const outcome = child.exited().then(({ status, signal }) => (signal ? 'killed' : status));
    return this.follow(id, outcome, cancelled, limitMs);
  }

  private async follow(
    id: ProcessId,
    ended: Promise<Outcome>,
    cancelled: AbortSignal,
    limit: number,
  ): Promise<Outcome> {
    const givenUp = aborted(cancelled).then(() => 'cancelled' as const);
    const first = await within(this.workspace.clock, limit, Promise.race([ended, givenUp]));
    if (first === 'cancelled' || first === TIMED_OUT) await this.end(id, ended);
    return first === TIMED_OUT ? 'timed out' : first;
  }

  /** It takes SIGTERM to end `openrc`, and SIGHUP to end a shell. */
  private async end(id: ProcessId, ended: Promise<unknown>): Promise<void> {
    for (const signals of [[SIGNAL.TERM, SIGNAL.HUP, SIGNAL.CONT], [SIGNAL.KILL]]) {
      for (const signal of signals) void persistently(this.workspace.clock, () => signalProcess(id, signal));
      if ((await within(this.workspace.clock, GRACE_MS, ended)) !== TIMED_OUT) return;
    }
  }
}
