/** The `ready` key of a supervised daemon, and `start check: healthy`. Each of its launches is waited for. */
import { LogMatch, logOffsetsOf, type LogOffsets } from '../../checks/log-match';
import { couldNotRun, type Verdict } from '../../checks/probes';
import { LONGEST_PAUSE_MS, checkBeforeLaunch, untilReady } from '../../checks/readiness';
import type { ProcessId } from '../../model/launch';
import type { Readiness, RunId, Supervision } from '../../model/supervision';
import { decodeLine } from '../../store/logs/logs';
import type { Cancel } from '../../system/clock';
import { secondsSince } from '../../system/processes';
import type { SupervisorContext } from '../context';
import { describeEnding, type Run } from '../respawn/ending';
import type { RunReports } from '../respawn/run-reports';
import type { HealthChecks } from './health-checks';

function readinessOf({ ready, readyWhenHealthy, health }: Supervision): Readiness | undefined {
  if (!readyWhenHealthy || !health) return ready;
  const { probe, timeoutMs, intervalMs } = health;
  // Dependents are waiting, so a long interval does not apply yet.
  return { probe, timeoutMs, intervalMs: intervalMs < LONGEST_PAUSE_MS ? intervalMs : undefined };
}

export class ReadyChecks {
  private passedBeforeLaunch = false;
  /** Unset once the pattern has been seen, or the run has ended. */
  private listening?: { match: LogMatch; cancel: Cancel };

  constructor(
    private readonly context: SupervisorContext,
    private readonly owner: RunId,
    private readonly checks: HealthChecks,
    private readonly reports: RunReports,
  ) {}

  /** Rejects if a stranger holds the port that is to be checked. */
  async beforeLaunch(supervision: Supervision): Promise<void> {
    const ready = readinessOf(supervision);
    if (!ready) return;
    this.passedBeforeLaunch = await checkBeforeLaunch(ready, (timeoutMs) =>
      this.ask({ ...ready, timeoutMs }, supervision),
    );
    if (ready.log === undefined) return;
    const offsets = logOffsetsOf(supervision.launch);
    this.context.notes.update(this.owner, { awaitsLine: offsets });
    this.listen(ready.log, offsets);
  }

  /** From an earlier supervisor, which may have read the line already. */
  resume(supervision: Supervision): void {
    const { probe, log } = readinessOf(supervision) ?? {};
    // Nobody knows any more whether a command had passed.
    this.passedBeforeLaunch = probe !== undefined && 'launch' in probe;
    const offsets = log === undefined ? undefined : this.context.notes.of(this.owner).awaitsLine;
    if (log !== undefined && offsets) this.listen(log, offsets);
  }

  async wait(run: Run, supervision: Supervision): Promise<void> {
    const { clock } = this.context;
    const ready = readinessOf(supervision);
    if (!ready) return;
    const name = supervision.readyWhenHealthy ? 'health check' : 'ready check';
    await untilReady(clock, ready, {
      name,
      launchedAt: clock.now() - 1000 * secondsSince()(run.id),
      passedBeforeLaunch: this.passedBeforeLaunch,
      ended: run.ended.then((exit) => `it ${describeEnding({ kind: 'exited', exit })}`),
      ask: (needsProof) => this.ask(ready, supervision, run.id, needsProof).catch(couldNotRun),
      notYet: (problem) => this.reports.notHealthyYet(problem, name),
    }).finally(() => this.reports.waitEnded());
  }

  /** For the new run of a roll. The old one is there to pass a command for it. */
  waitForHealth(run: Run, supervision: Supervision): Promise<void> {
    this.passedBeforeLaunch = supervision.health !== undefined && 'launch' in supervision.health.probe;
    return this.wait(run, { ...supervision, readyWhenHealthy: true });
  }

  stopListening(): void {
    if (!this.listening) return;
    this.listening.cancel();
    this.listening = undefined;
    this.context.notes.update(this.owner, { awaitsLine: undefined });
  }

  private async ask(
    { probe, timeoutMs }: Readiness,
    supervision: Supervision,
    main?: ProcessId,
    needsProof?: boolean,
  ): Verdict {
    if (probe) return this.checks.check({ probe, timeoutMs }, supervision, main, needsProof);
    const problem = this.listening?.match.problem();
    if (!problem) this.stopListening();
    return problem;
  }

  /** To this run's own pipes: the service's log also has the lines of the run that it replaces. */
  private listen(pattern: string, offsets: LogOffsets): void {
    const match = new LogMatch(pattern, offsets);
    const cancel = this.context.capture.listen(this.owner.token, (lines) => {
      match.hear(lines.map(decodeLine));
      if (match.hasMatched) this.stopListening();
    });
    this.listening = { match, cancel };
  }
}
