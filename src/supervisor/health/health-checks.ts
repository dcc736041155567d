/** Runs one service's health checks and its `unhealthy` hook, where its daemon runs. */
import { trustVariablesOf } from '../../checks/certificates';
import { checkWhereItRuns } from '../../checks/inside-probe';
import { checkNetwork, type NetworkCheck } from '../../checks/network-probe';
import { describeProblem, runProgram, withinTime, type Keep, type Verdict } from '../../checks/probes';
import { listenPortsOf } from '../../checks/readiness';
import type { Launch, ProcessId } from '../../model/launch';
import type { HealthPolicy, RunId, Supervision } from '../../model/supervision';
import { within } from '../../system/clock';
import type { SupervisorContext } from '../context';
import type { Spawner } from '../respawn/spawner';

const HOOK_MS = 60_000;

export class HealthChecks {
  /** What is under way, with the function that ends it. */
  private readonly running = new Map<Verdict, () => void>();

  constructor(
    private readonly context: SupervisorContext,
    private readonly owner: RunId,
    private readonly spawner: Spawner,
  ) {}

  /** `main` is the main process of the run that is to answer. It is unset before the launch. */
  async check(
    { probe, timeoutMs, selfTest }: Pick<HealthPolicy, 'probe' | 'timeoutMs' | 'selfTest'>,
    { service, copyOf, activation, launch }: Supervision,
    main: ProcessId | undefined,
    needsProof = false,
  ): Verdict {
    if (!('launch' in probe)) {
      const run = {
        service,
        copyOf,
        selector: this.context.root.selector,
        listenPorts: listenPortsOf(activation),
        main,
      };
      return this.checkNetwork({ probe, timeoutMs, env: trustVariablesOf(launch.env), run, needsProof }, launch);
    }
    const problem = await this.run(probe.launch, timeoutMs);
    const fault = problem && !problem.inconclusive && selfTest && (await this.run(selfTest, timeoutMs));
    return fault ? { summary: 'could not be run', output: fault.output || fault.summary, inconclusive: true } : problem;
  }

  async runUnhealthy(launch: Launch): Promise<void> {
    const { context } = this;
    const { service } = this.owner;
    const keep: Keep = (lines) => context.logs.append(service, 'stderr', context.clock.wall(), lines);
    const problem = await this.run(launch, HOOK_MS, keep);
    if (problem) context.warn(this.owner, `its unhealthy hook ${describeProblem(problem)}`);
  }

  /** Resolves when nothing is left of what was under way. */
  async abandon(): Promise<void> {
    for (const end of this.running.values()) end();
    await Promise.all([...this.running.keys(), this.context.hookProcesses.leftOverEnded(this.owner)]);
  }

  private track(start: (needless: Promise<void>) => Verdict): Verdict {
    let end = (): void => {};
    const verdict = start(new Promise((resolve) => (end = resolve)));
    this.running.set(verdict, end);
    return verdict.finally(() => {
      end();
      this.running.delete(verdict);
      if (this.running.size === 0) this.context.hookProcesses.forget(this.owner);
    });
  }

  private run(launch: Launch, timeoutMs: number, keep?: Keep): Verdict {
    const { clock, hookProcesses } = this.context;
    return this.track((needless) => {
      const abandoned = within(clock, timeoutMs || Infinity, needless);
      const spawn = (plain: Launch) =>
        hookProcesses.spawn(this.owner, plain, (ready) => this.spawner.spawn(ready, abandoned));
      return withinTime(clock, timeoutMs, runProgram(clock, spawn, launch, keep), needless);
    });
  }

  private checkNetwork(check: NetworkCheck, launch: Launch): Verdict {
    const here = (): Verdict => this.track((needless) => checkNetwork(this.context.clock, check, needless));
    return checkWhereItRuns(check, launch, this.run.bind(this), this.spawner.sharesOurView ? here : undefined);
  }
}
